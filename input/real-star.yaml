# A star from a file, with the orbital energy of its debris. A MESA profile, a GYRE model or an
# FGONG file can take the place of this table, and so can a list of them.
star:
  profile: star.txt    # relative to this file
black_hole:
  mass: 1e6
orbit:
  beta: {from: 0.6, to: 2, count: 15}
output:
  debris: true         # dM/dE of the lost gas
