# format1-planes.h5 is this survey, as version 1.0.0 finished it. It is never made again.
black_hole: {mass: [1e6, 1e7], spin: [0, 0.9]}
cross_section: {mass_loss: 0.5, rays: 4}
numerics: {shells: 12, end_time: 10}
