# How the nodes of a simulated run start and end together. Each tells the plant how it stands,
# and the plant tells them how the run stands.

uint8 WAITING=0       # for the other nodes
uint8 RUNNING=1
uint8 FINISHED=2
uint8 INTERRUPTED=3   # by a signal
uint8 FAILED=4        # reason says why

string node                     # plant, leader, coordinator, recorder, agent 1, ...
uint64 instance                 # tells this process from another of the same name
uint8 phase
uint64 ticks                    # how many it is done with
builtin_interfaces/Time start   # the plant's: the stamp of tick 0
uint64 missed                   # the plant's: ticks without a new command, summed over the arms
string reason
