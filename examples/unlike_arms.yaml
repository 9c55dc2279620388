# An arm of six joints and one of seven face each other, and move their tools as if they carried a bar
# of 0.4 m between them. To run it:
#   mas_gp simulate examples/unlike_arms.yaml
# Neither has a `rest`, so each gets a posture that suits its path. docs/moving.md explains that.
version: 2
duration: 15 # s

graph:
  agents: 2
  edges: line

plant:
  space: tool # the formation is about the tools' x, y and z in the world
  rotor_inertia: 0.3 # kg·m², seen at the joint

  # Simulation only: what the agents' models leave out
  friction: { viscous: 0.5, coulomb: 0.4, smoothing: 0.2 }
  payload: { mass: 1 } # kg at the tool
  sensor_noise: { step: 0.00038, velocity: 0.07 } # rad, rad/s

agents:
  1:
    urdf: six_joint.urdf # next to this file
    base: { xyz: [-0.7, 0, 0] }
  2:
    urdf: seven_joint.urdf # built in
    true_urdf: seven_joint_true.urdf
    base: { xyz: [0.7, 0, 0], rpy: [0, 0, 3.1416] }

leader:
  path: ["0.08*sin(0.6*t)", "0.2*sin(0.8*t)", "0.35 + 0.1*cos(t)"] # the middle of the bar, in m

formation: ["0.2*(2*i - 3)", "0", "0"] # its two ends

network:
  delay: 0.002 # s
