# The cross-section for destroying a red dwarf, averaged over the sky, against the black hole's mass.
# It runs up to where the star is swallowed whole, whatever the spin.
star:
  mass: 0.3     # fully convective, so the shells suit it. A Sun needs  engine: particles
  age: 5
black_hole:
  mass: {from: 1e6, to: 1e10, count: 9, spacing: log}
  spin: [0, 0.9, 0.998]
cross_section:
  mass_loss: 1
  arrival: isotropic
  rays: 12
numerics:
  shells: 48    # a quarter of the default's cost, and enough for full disruption
