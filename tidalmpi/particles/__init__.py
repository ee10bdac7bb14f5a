"""The 3D engine: smoothed particles in the star's own frame. docs/model.md has the scheme."""
