# The paper's six arms, with its graph, gains and rate, and with the additions that track best. These
# settings need clean velocities; for noisy ones, see manipulators_hardware.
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
  start: # or: reference, random
    - [0.8147, 0.9058, 0.1270, 0.9134]
    - [0.6324, 0.0975, 0.2785, 0.5469]
    - [0.9575, 0.9649, 0.1576, 0.9706]
    - [0.9572, 0.4854, 0.8003, 0.1419]
    - [0.4218, 0.9157, 0.7922, 0.9595]
    - [0.6557, 0.0357, 0.8491, 0.9340]
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # [low, high] per state variable, for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"] # x and y of the point that the arms follow, in m

# Agent i's offset from the leader at time t
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

control:
  gain: 10 # c in the control law
  lambda: [1, 1] # weights of the position error and the velocity error
  velocity: measured # or: estimated, from the positions
  relay: true # pass the leader's acceleration on to agents that are not pinned
  look_ahead: true # compute each torque for the moment at which it acts
  observer: 100 # bandwidth in rad/s; cancels what the GP has not learned

# Each agent learns its unknown dynamics f with a Gaussian process (GP).
learning:
  kernel: squared_exponential
  # When to store a sample. With distributed, each agent decides alone. The other choices are
  # distributed_strict, centralized, centralized_optimal, periodic, offline, exact and none.
  strategy: distributed
  fusion: poe # how predictions are combined: product (poe) or mixture (moe) of experts
  labels: measured # measure f from the motion; or: ideal, the true f plus noise (simulation only)
  window: 1 # ticks over which each measurement of f is averaged
  signal_std: 15 # the expected size of f
  lengthscale: 3 # the distance over which f changes; or one per state variable
  noise_std: 0.01 # the expected noise on a measurement of f
  epsilon: 0.3 # how far the GP's error bound may grow before a sample is stored
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5]] # where the error bound holds
  grid: 1e-8 # τ, the error bound's grid constant
  risk: 0.1 # δ, the risk that the bound fails; the paper's value, but its theorem needs under 1/36

network:
  delay: 0.005 # s between agents, rounded up to whole ticks; over ROS at least one tick

# The paper has no limits, and these let every start pass. On hardware, the arm's own take their place.
safety:
  max_torque_rate: 20000 # N·m/s
  max_tracking_error: 2.5 # m
