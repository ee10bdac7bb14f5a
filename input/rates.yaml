# Cross-sections for the rate of flares from an old population, round black holes of 1e5 to 1e9 solar
# masses. Afterwards:
#   python -m tidalmpi rates rates.h5 --plot figures     # a typical nucleus for each black hole
#   python -m tidalmpi rates rates.h5 input/nuclei.csv   # or your own
star:
  mass: [0.08, 0.2, 0.5, 1]    # these span the mass function
  age: 5                       # Gyr
black_hole:
  mass: {from: 1e5, to: 1e9, count: 13, spacing: log}
  spin: [0, 0.9, 0.998]
cross_section:
  mass_loss: [0.1, 0.5]    # a rate for each. Shells are too slow to destroy the Sun, so 1 needs SPH
  arrival: isotropic       # which rates need
  rays: 8
numerics:
  shells: 24
  end_time: 30
