# The runs behind tidalmpi.fallback_model(), but for those of light stripping. The command
# `python -m jobs.fallback_library FOLDER` runs both lists, and condenses them into the table that ships.
encounters: library.csv
numerics:
  engine: particles
  masses: equal    # the job runs light stripping as a second survey, with graded masses
output:
  fallback: true
