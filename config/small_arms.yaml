# Six light arms of two joints follow a path in joint space. Their friction is large and sharp, and
# their model is only a first guess. docs/your-arm.md has the arm, and docs/scenario.md every key.
version: 1
duration: 20 # s
rate: 500 # control periods (ticks) per second

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to]
  pinned: [1, 4] # these agents receive the leader's state directly

plant:
  kind: arm
  urdf: small_arm.urdf
  space: joints # the formation is about the joints' angles
  rotor_inertia: 0.0028 # kg·m², seen at the joint
  command_delay: 0.002 # s until a torque acts

  # Simulation only: how the arms really are. The masses are those that DFKI's Underactuated Robotics
  # Lab identified for its double pendulum (design A.0).
  true_urdf: small_arm_true.urdf
  friction: { viscous: 0.001, coulomb: [0.093, 0.078], smoothing: 0.01 }
  payload: { mass: 0.2 } # kg at the tool
  sensor_noise: { step: 0.00038, velocity: 0.07 } # rad, rad/s

leader:
  path: ["0.4 + 0.5*sin(0.5*t)", "1.2 + 0.5*sin(0.63*t)"] # in rad, one per joint

formation: 0.1*sin(1.5*t + i*pi/3) # agent i's offset from the leader, the same in every joint

control:
  gain: 20 # c in the control law
  lambda: [5, 1] # weights of the position error and the velocity error
  relay: true # pass the leader's acceleration on to agents that are not pinned
  look_ahead: true # compute each torque for the moment at which it acts
  velocity: estimated # from the positions, since the reported velocities are noisy
  observer: 40 # the estimator's bandwidth in rad/s; it also cancels what the model misses

learning:
  kernel: physical # learns friction, masses and the payload; it needs no other key

network:
  delay: 0.002 # s between agents
