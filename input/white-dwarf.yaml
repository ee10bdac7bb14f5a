# White dwarfs that pass intermediate-mass holes. The heaviest holes swallow them whole.
star:
  white_dwarf: [0.3, 0.6]    # solar masses; Chandrasekhar's equation gives the radius
black_hole:
  mass: {from: 1e3, to: 1e6, count: 7, spacing: log}
orbit:
  beta: {from: 0.5, to: 1.2, count: 8}
