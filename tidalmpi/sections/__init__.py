"""The search for cross-sections: rays, planes and areas."""
