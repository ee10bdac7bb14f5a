"""What the user asked for: the survey file, and its grid, list or sample of encounters."""
