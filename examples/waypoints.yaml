# Three arms follow the points in waypoints.csv, which lies next to this file. To run it:
#   mas_gp simulate examples/waypoints.yaml
# The straight line from (-1.0, 0.6) to (0.9, -0.6) passes through the arms' shoulders, where their
# tips cannot go, so the leader goes around. docs/leader.md explains waypoints.
version: 1
duration: 32 # s

graph:
  agents: 3
  edges: ring
  pinned: [1]

plant:
  kind: arm
  unknown: ["2*sin(x) - vx", "3*cos(y) - vy"] # simulation only; the agents learn it

leader:
  waypoints: waypoints.csv
  max_speed: 0.5 # m/s
  max_acceleration: 0.5 # m/s²

# Agent i's offset from the leader: the N arms are spread over a circle of 0.15 m radius
formation: ["0.15*cos(2*pi*i/N)", "0.15*sin(2*pi*i/N)"]

control:
  gain: 20
  lambda: [1, 1]
  relay: true
  look_ahead: true
  observer: 100

learning:
  signal_std: 15
  lengthscale: 3
  epsilon: 0.3
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-1, 1], [-1, 1]]

network:
  delay: 0.005 # s
