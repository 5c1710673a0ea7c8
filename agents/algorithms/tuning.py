"""Every tuned constant of `local` and `pipelined`. All are our own choices, and none is a standard's.

"Worth" is the log-utility that is lost without it, or with the value named, on the paper's network (84 users)
and on `uma` (210), over three drops of 400 slots of seed 100. Differences below 0.5 are within chance.
"""

# A station guesses that its interference costs a peer this share of what the same would cost itself.
PRICE_LEVEL = 0.33  # at 1: worth 10 to 16, and 29 on uma
# But in all it guesses no more than this many times what the others' interference is measured to cost it.
MOST_OVER_MEASURED = 1.3  # worth up to 0.8, and far more where interference costs nothing
# In a peer's protected turns that guess is e to this power higher, and in the others as much lower.
PRICE_SWING = 1.4  # worth 6 to 16
# A challenger pays this much more where interference repeats, since the others count on that.
LOYALTY = 0.4  # worth up to 0.9, and 2.2 on uma
# Passes in which streams are open to challengers. The second is played only if the first changed a user.
PASSES = 2  # at 1: worth 0.4 to 1.5
# A user's usual power, until it has been scheduled.
FIRST_POWER = 0.3  # at 1: worth 0.2, and 0.7 on uma
# With NR rates a user's SINR is held to this many times what the peak rate needs, for the outer loop's sake.
PEAK_MARGIN = 1.4  # at 1: worth 4% of a lone link's rate, and nothing in a network

# The newest slot's part in running means. For what changes only with the network:
SLOW_STEP = 0.03  # at 0.15: worth 0.2, and 0.5 on uma
# For the mean interference of a turn, which is measured in one slot of eight:
TURN_STEP = 0.15  # at 0.03: worth 0.4 on uma, and 2.5% of the files' throughput
# For a user's usual power, and for the recent interference under files:
FAST_STEP = 0.3  # at 1 for the power: worth 1.1 on uma; at 0.15 for the latter, 3% of the files' throughput

# The rest is for `pipelined` alone. Delays count slots.
# It plans this far ahead where the delay allows, and so many slots can serve all users. Otherwise it plans
# whole cycles of turns ahead.
SHORT_PERIOD = 4  # at a delay of 2 ms: worth 1.5, and a quarter of the files' throughput
# Up to this delay, no peer is left out for being slower than the others. With files, all beyond it are.
SLOW = 12  # with files over DSL: worth 4
# It ignores a peer beyond this delay, which bounds the memory of its plans.
MOST_LEAD = 64
# A peer's delay is judged by the ages of this many packets, to cover jitter.
AGES_KEPT = 16  # at 1: worth 0.2 with jitter and loss
# With a share e of the channels unforeseen, this times e of the usual interference is added to the planned.
BLUR = 0.3  # worth 1.6 at 30 km/h
# It trusts the peers' plans only as far as it keeps to its own. That needs no constant. On the paper's SISO
# network it is worth 1 to 2 with moving users, and costs about 2 if the channels never change.
# A peer that gets no full packets gets a probe this often. One that sends nothing for so long is silent.
PROBE_EVERY, SILENCE = 16, 64
# In each slot it forgets this much of how loud a peer's user was.
FORGETTING = 0.01
# In a brief, a user's price is worth this much of its plan for all subbands.
PRICE_WORTH = 0.5  # at 2.5: worth 2 on uma at 5 Mbit/s a site
