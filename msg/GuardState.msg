# What an arm's guard is doing and why, in codes. Its agent decides from this message alone.
# GuardStatus says the same to people.

uint8 CAUSE_STARTING=0            # it waits for joint states and a controller
uint8 CAUSE_EMERGENCY_STOP=1
uint8 CAUSE_SHUTDOWN=2
uint8 CAUSE_FAULT=3               # the arm does not move as its torque says
uint8 CAUSE_STOP_NOT_FOUND=4      # it has yet to find what would secure the arm
uint8 CAUSE_STALLED=5             # its own process stood still
uint8 CAUSE_AGENT_DISARMED=6
uint8 CAUSE_AGENT_COMMANDS=7
uint8 CAUSE_AGENT_SILENT=8
uint8 CAUSE_TAKEN_BACK=9          # it was asked for the arm after a hand-over
uint8 CAUSE_BACKUP=10             # it stands in for a lost guard
uint8 CAUSE_CONTROLLER_DOWN=11
uint8 CAUSE_CONTROLLER_ACTIVE=12
uint8 CAUSE_JOINT_STATES_STALE=13
uint8 CAUSE_JOINT_STATES_BACK=14
uint8 CAUSE_SECURED=15
uint8 CAUSE_RUN_ENDED=16
uint8 CAUSE_LIMP=17
uint8 CAUSE_FLOATING=18           # as limp, but the driver carries the arm's weight

builtin_interfaces/Time stamp
uint32 agent          # from 1
uint8 mode            # as in GuardStatus
uint8 cause
bool is_unconfirmed   # it holds the arm, but no controller manager has confirmed that its torque acts
uint64 takeovers      # how often it took the arm from a silent agent
float64[] command     # its last torque, so that the agent can take over without a bump
string detail         # to be shown beside the cause; nothing is decided from it
