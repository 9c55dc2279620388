# Three arms follow the waypoints in the file beside this one:
#   mas_gp simulate examples/waypoints.yaml
# The straight line from (-1.0, 0.6) to (0.9, -0.6) runs through the shoulders, so the leader
# goes around them.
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
