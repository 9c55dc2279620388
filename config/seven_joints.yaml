# Six arms of seven joints follow a path in joint space. The simulated arms differ from their model as
# real ones do: other masses, friction, a payload, coarse encoders and noisy velocities.
# docs/your-arm.md describes the arm, and docs/scenario.md explains every key.
version: 1
duration: 20 # s
rate: 500 # control periods (ticks) per second

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to]
  pinned: [1, 4] # these agents receive the leader's state directly

plant:
  kind: arm
  urdf: seven_joint.urdf # a Franka Panda's geometry, with the masses of Gaz et al. (IEEE RA-L 2019)
  space: joints # the formation is about the joints' angles
  rotor_inertia: [0.6, 0.6, 0.46, 0.46, 0.2, 0.2, 0.2] # kg·m², seen at the joint
  command_delay: 0.002 # s until a torque acts

  # Simulation only: how the arms really are
  true_urdf: seven_joint_true.urdf
  friction:
    coulomb: [0.27, 0.44, 0.32, 0.64, 0.42, 0.15, 0.28] # N·m
    smoothing: [0.39, 0.22, 0.2, 0.36, 0.24, 0.12, 0.19] # rad/s
  payload: { mass: 1 } # kg at the tool
  sensor_noise: { step: 0.00038, velocity: 0.07 } # rad, rad/s

leader:
  path: # in rad, one per joint
    - 0.5*sin(0.5*t)
    - -0.3 + 0.5*sin(0.63*t)
    - 0.5*sin(0.76*t)
    - -2 + 0.5*sin(0.89*t)
    - 0.5*sin(1.02*t)
    - 1.8 + 0.5*sin(1.15*t)
    - 0.8 + 0.5*sin(1.28*t)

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
