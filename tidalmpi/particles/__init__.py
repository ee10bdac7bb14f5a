"""The smoothed-particle hydrodynamics (SPH) engine. docs/model.md has its equations."""
