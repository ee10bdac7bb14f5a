# Cross-sections against the hole's mass, averaged over the sky, up to where a Sun-like star is
# swallowed whole whatever the spin.
black_hole:
  mass: {from: 1e6, to: 1e10, count: 13, spacing: log}
  spin: [0, 0.9, 0.998]
cross_section:
  mass_loss: [0.1, 1]
  arrival: isotropic
  rays: 12
