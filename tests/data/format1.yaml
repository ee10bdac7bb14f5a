# format1.h5 is this survey, stopped in mid-flight by version 1.0.0. It is never made again.
black_hole: {mass: 1e7, spin: 0.9}
orbit: {beta: [0.7, 0.8, 0.9, 9], inclination: 60}
numerics: {shells: 24, end_time: 10}
output: {history: 5, snapshots: 0, debris: 4}
