# Cross-sections for flares a year, in galaxies with holes of 1e5 to 1e9 solar masses. Afterwards:
#   python -m tidalmpi rates rates.h5 --plot figures     # a typical nucleus for each hole
#   python -m tidalmpi rates rates.h5 input/nuclei.csv   # or your own
star:
  polytrope: 1.5        # one star, so all are alike. Several masses would span a mass function
black_hole:
  mass: {from: 1e5, to: 1e9, count: 13, spacing: log}
  spin: [0, 0.9, 0.998]
cross_section:
  mass_loss: [0.1, 1]   # a rate for each
  arrival: isotropic    # which rates need
  rays: 8
numerics:
  shells: 48
