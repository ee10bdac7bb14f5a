# A star that is lightly stripped every 114 days, as ASASSN-14ko's may be. Its black hole is so heavy
# that it would swallow the Sun whole, so the star is a larger one. `plot` draws each passage's loss,
# rotation and peak, and the train of flares.
star:
  mass: 3
  stage: tams           # the end of the main sequence
  rotation: [0, 0.3]    # a star that turns with its orbit loses more at first, and is spun up less
black_hole:
  mass: 7e7
  spin: 0.5
orbit:
  beta: 0.9
  period: 114           # days, in place of an eccentricity
passages:
  count: 10             # at most: they end if the star is destroyed
  heat: radiated        # or kept. The truth lies between the two
numerics:
  engine: particles     # with graded masses, as there are several passages
output:
  fallback: true
