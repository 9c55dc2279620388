# The paper's six arms, one behind the other on the leader's path. An arm visits states that the one
# ahead has already learned, so sharing their predictions saves samples.
# docs/scenario.md explains every key.
version: 1 # with the paper's defaults; for an arm of your own, start from `mas_gp init --urdf`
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
  rotor_inertia: 0 # kg·m², of the motors
  command_delay: 0 # s from a joint state until the torque computed from it acts
  # The unknown dynamics f, which the agents learn: an acceleration of the tip. Simulation only.
  unknown: ["5*sin(x) + 3*cos(x) + vx^2 + 6", "3*cos(y) + 5*cos(y) + vy^2 + 10"]
  start: reference # or: random, or a state per agent
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # [low, high] per state variable, for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"] # x and y of the point that the arms follow, in m

# Agent i's offset from the leader at time t
formation: ["sin(0.5*t - 0.1*i) - sin(0.5*t)", "cos(0.5*t - 0.1*i) - cos(0.5*t)"]

control:
  gain: 10 # c in the control law
  lambda: [1, 1] # weights of the position error and the velocity error
  relay: false # the paper's law has neither this nor the next; manipulators_tuned adds them
  look_ahead: false
  velocity: measured # or: estimated, from the positions

# Each agent learns its unknown dynamics f with a Gaussian process (GP).
learning:
  kernel: squared_exponential
  # When to store a sample. With distributed, each agent decides alone. The other choices are
  # distributed_strict, centralized, centralized_optimal, periodic, offline, exact and none.
  strategy: distributed
  fusion: poe # how predictions are combined: product (poe) or mixture (moe) of experts
  labels: measured # measure f from the motion; or: ideal, the true f plus noise (simulation only)
  window: 1 # ticks over which each measurement of f is averaged
  signal_std: 1 # the expected size of f
  lengthscale: 0.5 # the distance over which f changes; or one per state variable
  noise_std: 0.01 # the expected noise on a measurement of f
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5]] # where the error bound holds
  grid: 1e-8 # τ, the error bound's grid constant
  risk: 0.1 # δ, the risk that the bound fails; the paper's value, but its theorem needs under 1/36

network:
  delay: 0.005 # s between agents, rounded up to whole ticks; over ROS at least one tick

# The paper has no limits, and these let every start pass. On hardware, the arm's own take their place.
safety:
  max_torque_rate: 20000 # N·m/s
  max_tracking_error: 2.5 # m
