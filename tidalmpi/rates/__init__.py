"""From cross-sections to events a year: a nucleus, its loss cone, and the stars in it."""
