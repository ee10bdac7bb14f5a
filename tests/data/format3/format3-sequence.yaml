star: {polytrope: 3, rotation: 0.1}
black_hole: {mass: 1e6, spin: 0.5}
orbit: {beta: [0.9, 1.0], period: 114, inclination: 30}
passages: {count: 3, heat: radiated}
numerics: {engine: particles, particles: 512}
output: {fallback: true}
