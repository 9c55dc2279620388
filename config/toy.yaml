# The paper's first experiment: four second-order agents with one output each.
version: 1
duration: 40 # s
rate: 200 # Hz
seed: 0

graph:
  agents: 4
  edges: [[1, 4], [2, 3], [3, 1], [3, 2], [3, 4], [4, 1], [4, 2], [4, 3]] # [from, to]
  pinned: [1, 3] # these hear the leader

plant:
  kind: chain # x1' = x2, x2' = h + g u + f
  order: 2
  drift: ["1"] # h, one per output
  input_gain: [["1"]] # g
  unknown: ["5*sin(10*x1) + 0.5/(1 + exp(x2/10)) + 10"] # f; simulation only
  start: reference # or: random, or a state per agent

leader:
  path: ["sin(0.4*t)"]

# Agent i's offset from the leader
formation: ["0.01*sin(6*t + 2*pi*i/4)"]

control:
  gain: 20
  lambda: [1, 1]

learning:
  strategy: distributed
  fusion: poe
  labels: ideal # the true f plus noise
  signal_std: 1
  lengthscale: 0.1
  noise_std: 0.01
  domain: [[-1.5, 1.5], [-0.6, 0.6]]
  grid: 1e-6 # τ
  risk: 0.001 # δ
  offline_samples: 200 # for strategy: offline

network:
  delay: 0
