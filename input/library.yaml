# The runs behind tidalmpi.fallback_model(). `python -m jobs.fallback_library FOLDER` writes the list
# of encounters, runs this survey on it, and condenses the curves into the table that ships.
encounters: library.csv
numerics:
  engine: particles
  masses: equal    # the job runs light stripping as a second survey, with graded masses
output:
  fallback: true
