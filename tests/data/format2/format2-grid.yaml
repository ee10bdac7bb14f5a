star: {white_dwarf: [0.6, 1.3]}
black_hole: {mass: 1e4, spin: 0.9}
orbit: {beta: [0.7, 0.85], inclination: 40}
numerics: {shells: 96, end_time: 60}
output: {history: 20, snapshots: [1], debris: 6}
