# The paper's experiment: six two-link arms circle a leader, and learn what disturbs their tips.
version: 1
duration: 40 # s
rate: 200 # Hz
seed: 0

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to] or [from, to, weight]
  pinned: [1, 4] # these hear the leader

plant:
  kind: arm # its state is the tip's [x, y, vx, vy]
  urdf: two_link.urdf
  command_delay: 0 # s from a joint state until the torque that answers it acts
  # What the agents have to learn: an acceleration of the tip. Simulation only.
  unknown: ["5*sin(x) + 3*cos(x) + vx^2 + 6", "3*cos(y) + 5*cos(y) + vy^2 + 10"]
  start: # or: reference, random
    - [0.8147, 0.9058, 0.1270, 0.9134]
    - [0.6324, 0.0975, 0.2785, 0.5469]
    - [0.9575, 0.9649, 0.1576, 0.9706]
    - [0.9572, 0.4854, 0.8003, 0.1419]
    - [0.4218, 0.9157, 0.7922, 0.9595]
    - [0.6557, 0.0357, 0.8491, 0.9340]
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"]

# Agent i's offset from the leader
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

control:
  gain: 10
  lambda: [1, 1]

learning:
  # or: distributed_strict, centralized, centralized_optimal, periodic, offline, exact, none
  strategy: distributed
  fusion: poe # or: moe
  labels: measured # or: ideal
  window: 1 # ticks per measured label
  signal_std: 1
  lengthscale: 0.5 # or one per input
  noise_std: 0.01
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5]]
  grid: 1e-8 # τ
  risk: 0.1 # δ, as in the paper; the theorem needs less than 1/36

network:
  delay: 0.005 # s, rounded up to whole ticks; over ROS it is at least one
