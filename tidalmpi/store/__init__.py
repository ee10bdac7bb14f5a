"""The results file: its HDF5 layout, writing it, reading it and carrying on from it."""
