# Your own encounters, one to a row of a table. Rows added to its end extend the survey.
encounters: list.csv    # relative to this file. An export of another survey works too
black_hole:
  spin: 0.9             # a single value here fills a column that the list lacks
