# What an arm's guard is doing and why, in codes. Its agent decides from this message alone.
# GuardStatus says the same to people.

uint8 CAUSE_NONE=0           # the mode says it all
uint8 CAUSE_EMERGENCY_STOP=1 # the emergency stop is pressed
uint8 CAUSE_SHUTDOWN=2       # the guard is shutting down
uint8 CAUSE_FAULT=3          # the arm does not move as its torque says

builtin_interfaces/Time stamp
uint32 agent          # from 1
uint8 mode            # as in GuardStatus
uint8 cause
bool is_unconfirmed   # it holds the arm, but no controller manager has confirmed that its torque acts
uint64 takeovers      # how often it took the arm from a silent agent
float64[] command     # its last torque, so that the agent can take over without a bump
string detail         # to be shown beside the cause; nothing is decided from it
