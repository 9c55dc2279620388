# The paper's first experiment: four second-order agents with one output each.
# docs/scenario.md explains every key.
version: 2
duration: 40 # s
rate: 200 # control periods (ticks) per second
seed: 0

graph:
  agents: 4
  edges: [[1, 4], [2, 3], [3, 1], [3, 2], [3, 4], [4, 1], [4, 2], [4, 3]] # [from, to]
  pinned: [1, 3] # these agents receive the leader's state directly

plant:
  kind: chain # x1' = x2, x2' = h + g u + f
  order: 2
  drift: ["1"] # h, the known dynamics: one formula per output
  input_gain: [["1"]] # g, the known gain of the input u
  unknown: ["5*sin(10*x1) + 0.5/(1 + exp(x2/10)) + 10"] # f, which the agents learn; simulation only
  start: reference # or: random, or a state per agent

leader:
  path: ["sin(0.4*t)"] # the point that the agents follow

# Agent i's offset from the leader at time t
formation: ["0.01*sin(6*t + 2*pi*i/4)"]

control:
  gain: 20 # c in the control law
  lambda: [1, 1] # weights of the position error and the velocity error
  relay: false # the paper's law has neither this nor the next
  look_ahead: false

# Each agent learns its unknown dynamics f with a Gaussian process (GP).
learning:
  kernel: squared_exponential
  strategy: distributed # each agent decides alone when to store a sample
  fusion: poe # how predictions are combined: product (poe) or mixture (moe) of experts
  labels: ideal # learn from the true f plus noise
  signal_std: 1 # the expected size of f
  lengthscale: 0.1 # the distance over which f changes; or one per state variable
  noise_std: 0.01 # the expected noise on a measurement of f
  domain: [[-1.5, 1.5], [-0.6, 0.6]] # where the error bound holds
  grid: 1e-6 # τ, the error bound's grid constant
  risk: 0.001 # δ, the probability that the error bound fails
  offline_samples: 200 # used only by the strategy offline

network:
  delay: 0 # s between agents
