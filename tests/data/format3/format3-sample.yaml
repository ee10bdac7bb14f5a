sample: {count: 5, seed: 3}
star: {polytrope: {from: 1.5, to: 3}, mass: {from: 0.5, to: 2}}
black_hole: {mass: {from: 1e5, to: 1e6, spacing: log}, spin: 0.5}
orbit: {beta: {from: 0.6, to: 0.8}, inclination: isotropic}
numerics: {shells: 128}
