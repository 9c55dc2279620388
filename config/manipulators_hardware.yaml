# The default for real arms: settings that bear noisy velocities and a late torque,
# a small sample budget, and tight limits.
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
  command_delay: 0.005 # s until a torque acts; on a real arm each agent measures it
  gravity_compensated: false # true if the driver already holds the arm up
  friction: { viscous: 1.5, coulomb: 1 } # simulation only, as is the payload
  payload: { mass: 0.3 }
  start: reference # or: random, or a state per agent
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"]

# Agent i's offset from the leader
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

control:
  gain: 10
  lambda: [1, 1]
  relay: true # pass the leader's acceleration on
  look_ahead: true # by half a tick and the command delay
  observer: 60 # rad/s, on what the GP leaves unexplained

learning:
  # or: distributed_strict, centralized, centralized_optimal, periodic, offline, exact, none
  strategy: distributed
  fusion: poe # or: moe
  labels: measured # or: ideal
  window: 8 # ticks per measured label
  signal_std: 15 # about the size of f
  lengthscale: 3 # or one per input
  noise_std: 0.05
  epsilon: 0.3
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5]]
  grid: 1e-8 # τ
  risk: 0.01 # δ
  max_samples: 300 # bounds each agent's memory and tick time

network:
  delay: 0.005 # s, rounded up to whole ticks; over ROS it is at least one

safety:
  max_tracking_error: 0.25 # m
  max_joint_speed: 4 # rad/s
  max_torque_rate: 2000 # N·m/s
  # Name what secures the arm when nothing can hold it any more. Without one, it goes limp.
  # stop_service: brakes/engage # a std_srvs/Trigger in the arm's namespace
  # stop_command: [ros2, control, switch_controllers, -c, "{namespace}/controller_manager",
  #   --deactivate, effort_controller, --activate, position_controller]
