# A small library of fallback curves for a Sun-like star, at three spins. It takes a core-minute.
# Afterwards:  python -m tidalmpi export fallback.h5 --as mosfit --output curves
star:
  polytrope: 3             # or your own star:  profile: sun.data
black_hole:
  mass: 1e7
  spin: [-0.9, 0, 0.9]     # a negative spin makes the orbit retrograde
orbit:
  beta: [0.9, 1.1, 1.3, 1.6, 2]
numerics:
  engine: particles        # shells cannot give a curve
output:
  fallback: true           # days, and solar masses a year
