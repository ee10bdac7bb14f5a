star: {profile: format3-star.txt}
black_hole: {mass: 1e6, gravity: newtonian}
orbit: {beta: [0.8, 0.9]}
passages: {count: 2}
numerics: {engine: particles, particles: 512}
output: {snapshots: [1], debris: 6}
