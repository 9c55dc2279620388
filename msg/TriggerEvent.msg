# An agent stored a sample.

builtin_interfaces/Time stamp
uint32 agent         # from 1
uint64 tick
float64 time         # s since the leader started
float64 measure      # the rule is measure > threshold; for a centralized one, the coordinator's
float64 threshold
float64 eta_before
float64 eta_after
float64[] input      # the sample: a state,
float64[] label      # and f there
uint64 samples       # stored so far, this one included
uint32 kept          # in the data set now
