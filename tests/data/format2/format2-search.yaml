black_hole: {mass: [1e6, 1e7]}
cross_section: {mass_loss: [0.5], rays: 4}
numerics: {engine: particles, particles: 512, end_time: 30}
