black_hole: {mass: [1e6, 3e6, 1e7]}
cross_section: {mass_loss: [0.1, 1], rays: 4}
numerics: {shells: 96, end_time: 30}
