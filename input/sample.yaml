# Encounters drawn evenly from ranges, for when a grid would have too many keys.
sample:
  count: 256    # raise it at any time: finished rows are kept. Powers of two are the most even
  seed: 1
star:
  polytrope: [1.5, 3]                         # a list is drawn from
black_hole:
  mass: {from: 1e5, to: 1e7, spacing: log}    # and so is a range that has no count
  spin: {from: 0, to: 0.998}
orbit:
  beta: {from: 0.5, to: 2}
  inclination: isotropic                      # even in cos i
