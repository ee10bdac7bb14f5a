# The paper's figure 6: mass lost against the orbit's angular momentum, for an n = 1.5 polytrope of the
# Sun's mass and radius. Its orbit is retrograde or prograde round a fast-spinning black hole, or that has no spin.
star:
  polytrope: 1.5
  gamma: 5/3
black_hole:
  mass: 1.0853e7                # solar masses
  spin: [-0.9999, 0, 0.9999]    # a negative spin makes the orbit retrograde
orbit:
  eta: {from: 1.2, to: 2.0, count: 41}    # equation 37: a smaller eta is a closer passage
numerics:
  end_time: 15                  # dynamical times after pericentre, as in the paper
