sample: {count: 5, seed: 3}
star: {white_dwarf: {from: 0.5, to: 1.2}}
black_hole: {mass: {from: 1e3, to: 1e4, spacing: log}, spin: 0.5}
orbit: {beta: {from: 0.6, to: 0.8}, inclination: isotropic}
numerics: {shells: 96}
