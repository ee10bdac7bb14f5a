# Cross-sections for stripping a red dwarf, against the black hole's spin and the direction that
# the star comes from.
star:
  mass: 0.3
  age: 5
black_hole:
  mass: 1e7
  spin: [0, 0.5, 0.9, 0.998]
cross_section:
  mass_loss: [0.1, 0.5, 1]    # 1 is full disruption
  arrival: [0, 45, 90]        # degrees from the spin axis
  rays: 16
