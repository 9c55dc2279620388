# What peers with the physical kernel tell each other at network.rate, in place of Predictions: where
# an agent wants the unknown joint torque predicted, and its answers to their questions.
#
# A query has 3 n entries for n joints: positions, velocities and accelerations.

builtin_interfaces/Time stamp
uint32 agent          # who asks and predicts, from 1
uint64 tick
float64[] query       # its own; empty if it has none
uint32[] peers        # whom it answers
float64[] queries     # the query that each answer is for
float64[] means       # n per peer, in N m
float64[] variances   # n per peer
