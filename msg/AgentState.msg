# What an agent sends at network.rate. Its neighbours use the first two parts; the rest is for the
# coordinator, the guard and the report.
#
# A state has n blocks of p entries, lowest derivative first: [x, y, vx, vy] for an arm in a plane.

uint8 DISARMED=0   # a real arm that was not enabled yet, or was disabled
uint8 PROBING=1    # holding, while it measures its command delay
uint8 BLENDING=2   # on its way to its reference
uint8 TRACKING=3
uint8 HOLDING=4    # cut off from the leader, or no safe way to its reference; resumes on its own
uint8 STOPPED=5    # stop_cause says why; resumes only when enabled

uint8 NOT_STOPPED=0
uint8 EMERGENCY_STOP=1
uint8 TRACKING_ERROR=2
uint8 JOINT_SPEED=3
uint8 JOINT_POSITION=4
uint8 SINGULARITY=5
uint8 IMPLAUSIBLE_LABELS=6
uint8 COMMAND_DELAY=7
uint8 NOT_FINITE=8
uint8 JOINT_STATES=9
uint8 FOREIGN_PUBLISHER=10
uint8 GUARD_TOOK_OVER=11
uint8 GUARD_LOST=12
uint8 CONTROLLER_INACTIVE=13
uint8 IMPLAUSIBLE_MOTION=14
uint8 OVERLOADED=15

# The bits of warnings
uint32 SATURATED=1
uint32 LEARNING_PAUSED=2
uint32 BOUND_VIOLATED=4
uint32 OUTSIDE_DOMAIN=8
uint32 NEIGHBOUR_SILENT=16
uint32 CLOCKS_DISAGREE=32
uint32 SENSOR_NOISE=64   # it lies behind the stop_cause
uint32 SURPRISED=128
uint32 MODEL_SET_ASIDE=256

builtin_interfaces/Time stamp   # of the joint state that this tick answers
uint32 agent                    # from 1
uint64 tick
float64 time                    # s since the leader started
uint8 mode
float64[] state                 # x
float64[] offset                # s
float64[] acceleration          # the commanded top derivative of x - s

# The newest word of the leader that reached this agent, directly or through neighbours
builtin_interfaces/Time leader_stamp
float64 leader_time
float64 leader_phase            # as LeaderState.phase
float64 leader_phase_rate
float64[] leader_state          # at leader_stamp; empty until first heard
float64[] leader_acceleration   # this agent's estimate of the leader's top derivative

bool commanding                 # whether this agent, not its guard, commands the arm
uint8 stop_cause
uint32 warnings
float64[] coordinates           # what was measured: an arm's joint positions, then their velocities
float64[] command               # u, in N m for an arm
float64[] estimate              # the fused prediction of f
float64[] disturbance           # the observer's estimate of what that leaves unexplained
float64 eta                     # the bound on the prediction's error
float64 eta_if_stored           # what a sample at this state would lower it to
float64 consensus_error         # |z|
uint64 samples                  # stored so far
uint32 kept                     # in the data set now
float64 label_violations        # the recent share of measured labels outside the bound
float64 command_delay           # s, assumed or measured
uint64 malformed                # messages ignored so far
