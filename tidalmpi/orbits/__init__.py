"""The tidal tensor along a path past the black hole, in G = c = M_bh = 1."""
