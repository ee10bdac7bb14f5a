star: {polytrope: 3, mass: 20, radius: 6, gas: radiative}
black_hole: {mass: 1e6, spin: 0.9}
orbit: {beta: [0.9, 1.1, 1.3], inclination: 40}
numerics: {shells: 128, end_time: 60}
output: {history: 20, snapshots: [1], debris: 6}
