# The default for Gazebo. It is like manipulators_hardware, but its Gaussian process allows for
# Gazebo's friction, which sticks and slips.
# docs/scenario.md explains every key.
version: 1
duration: 40 # s
rate: 200 # control periods (ticks) per second
seed: 0

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to] or [from, to, weight]
  pinned: [1, 4] # these agents receive the leader's state directly

plant:
  kind: arm # its state is the tip's [x, y, vx, vy]
  urdf: two_link.urdf
  command_delay: 0.005 # s until a torque acts; assumed until each agent has measured it
  gravity_compensated: false
  friction: { viscous: 1.5, coulomb: 1 } # the agents are not told of this, or of the payload
  payload: { mass: 0.3 }
  start: reference # or: random, or a state per agent
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # [low, high] per state variable, for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"] # x and y of the point that the arms follow, in m

# Agent i's offset from the leader at time t
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

control:
  gain: 10 # c in the control law
  lambda: [1, 1] # weights of the position error and the velocity error
  relay: true # pass the leader's acceleration on to agents that are not pinned
  look_ahead: true # compute each torque for the moment at which it acts
  observer: 60 # bandwidth in rad/s; cancels what the GP has not learned

# Each agent learns its unknown dynamics f with a Gaussian process (GP).
learning:
  # When to store a sample. With distributed, each agent decides alone. The other choices are
  # distributed_strict, centralized, centralized_optimal, periodic, offline, exact and none.
  strategy: distributed
  fusion: poe # how predictions are combined: product (poe) or mixture (moe) of experts
  labels: measured # measure f from the motion; or: ideal, the true f plus noise (simulation only)
  window: 8 # ticks over which each measurement of f is averaged
  signal_std: 15 # the expected size of f
  lengthscale: 1.5 # the distance over which f changes; or one per state variable
  noise_std: 0.35 # large, to cover the jump in friction that a smooth GP cannot follow
  epsilon: 0.3 # how far the GP's error bound may grow before a sample is stored
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-2, 2], [-2, 2]] # where the error bound holds
  grid: 1e-8 # τ, the error bound's grid constant
  risk: 0.01 # δ, the probability that the error bound fails
  max_samples: 300 # limits each agent's memory and time per tick

network:
  delay: 0.005 # s between agents, rounded up to whole ticks; over ROS at least one tick

safety:
  max_tracking_error: 0.25 # m; a larger error stops the arm
  max_joint_speed: 4 # rad/s; a faster joint stops the arm
  max_torque_rate: 2000 # N·m/s
  blend_time: 3 # s to move into the formation
