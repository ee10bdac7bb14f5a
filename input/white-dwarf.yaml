# White dwarfs that pass intermediate-mass black holes. The heaviest of those swallow them whole.
# Their gas is degenerate. Relativistic electrons make a heavy dwarf soft, so it is torn at a lower β.
star:
  white_dwarf: [0.6, 1.0, 1.3]    # solar masses; Chandrasekhar's equation gives the radius
black_hole:
  mass: {from: 1e3, to: 1e6, count: 7, spacing: log}
orbit:
  beta: {from: 0.5, to: 1.2, count: 8}
