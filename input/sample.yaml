# Encounters drawn evenly from ranges, for when a grid would have too many keys.
sample:
  count: 256    # raise it at any time: finished rows are kept. Powers of two are the most even
  seed: 1
star:
  mass: {from: 0.1, to: 0.4, spacing: log}    # a range that has no count is drawn from
  age: [1, 5, 10]                             # and so is a list. Red dwarfs suit the shells
black_hole:
  mass: {from: 1e5, to: 1e7, spacing: log}
  spin: {from: 0, to: 0.998}
orbit:
  beta: {from: 0.5, to: 2}
  inclination: isotropic                      # even in cos i
