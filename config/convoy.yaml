# The paper's arms, one behind the other on the leader's path. Each visits states that its peer has
# seen, so this is where fusing the peers' predictions saves samples.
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
  start: reference # or: random, or a state per agent
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"]

# Agent i's offset from the leader
formation: ["sin(0.5*t - 0.1*i) - sin(0.5*t)", "cos(0.5*t - 0.1*i) - cos(0.5*t)"]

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
