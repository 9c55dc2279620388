# An agent's predictions of f at its peers' states.

builtin_interfaces/Time stamp
uint32 agent          # who predicts, from 1
uint64 tick
uint32[] peers        # for whom
float64[] means       # p per peer
float64[] variances   # one per peer
