# The worked example of Ivanov, Chernyakova & Novikov, which they call model 5,
# with all that its figures 1 to 5 show.
black_hole:
  mass: 1.0853e7
  spin: 0.9999
orbit:
  angular_momentum: 5.4589    # GM/c, which is twice the paper's 2.72945
numerics:
  shells: 256
  end_time: 15
output:
  history: 0.1
  snapshots: [-2, 0, 3, 5]
  debris: true
