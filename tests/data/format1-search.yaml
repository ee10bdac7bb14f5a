# format1-search.h5 is this survey, stopped in mid-flight by version 1.0.0. It is never made again.
star: {profile: format1-star.txt}
black_hole: {mass: 1e7, spin: [0, 0.9]}
cross_section: {mass_loss: 0.5, arrival: 0, rays: 4}
numerics: {shells: 24, end_time: 300}
