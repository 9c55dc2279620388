# Three arms follow the points in waypoints.csv, which lies next to this file. To run it:
#   mas_gp simulate examples/waypoints.yaml
# The straight line from (-1.0, 0.6) to (0.9, -0.6) passes through the arms' shoulders, where their
# tips cannot go, so the leader goes around. docs/moving.md explains waypoints.
version: 2
duration: 32 # s

graph:
  agents: 3
  edges: ring

plant:
  urdf: two_link.urdf # built in
  friction: { viscous: 1.5, coulomb: 1 } # simulation only; the agents learn it

leader:
  waypoints: waypoints.csv
  max_speed: 0.5 # m/s
  max_acceleration: 0.5 # m/s²

# Agent i's offset from the leader: the N arms are spread over a circle of 0.15 m radius
formation: ["0.15*cos(2*pi*i/N)", "0.15*sin(2*pi*i/N)"]

network:
  delay: 0.005 # s

safety:
  max_joint_speed: 4 # rad/s; the leader slows down to keep within it
