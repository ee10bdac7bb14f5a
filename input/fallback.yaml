# Fallback curves for the present-day Sun, at three spins. It takes a few core-minutes.
# Afterwards:  python -m tidalmpi export fallback.h5 --as mosfit --output curves
star:
  mass: 1                  # solar masses
  age: 4.6                 # Gyr. Or your own star:  profile: sun.data
black_hole:
  mass: 1e7
  spin: [-0.9, 0, 0.9]     # a negative spin makes the orbit retrograde
orbit:
  beta: [0.9, 1.1, 1.3, 1.6, 2]
numerics:
  engine: particles        # SPH. The shells cannot give a curve
output:
  fallback: true           # days, and solar masses a year
