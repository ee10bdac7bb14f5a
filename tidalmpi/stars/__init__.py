"""A spherical star: polytropes, white dwarfs and stellar-evolution files."""
