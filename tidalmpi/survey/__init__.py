"""A survey: its file, its grid of encounters, and the search for cross-sections."""
