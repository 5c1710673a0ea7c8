"""Users to streams, equation (45). A stream whose pairing is worth nothing stays empty.

utilities (streams, K) are at least 0, and beams are (streams, K, N). The matched users and their beams fill
`users` and `chosen` from the top. Each function returns how many there are, and their total utility.
"""

from scipy.optimize import linear_sum_assignment

from cellfp.agents.kernels.beams import noise_term, weigh_pairings
from cellfp.base.arrays import Complexes, Integers, Reals, lean

CONTESTED = -1


def match(utilities: Reals, beams: Complexes, users: Integers, chosen: Complexes) -> tuple[int, float]:
    streams, favourites = linear_sum_assignment(utilities, True)
    return _keep_useful(utilities, beams, streams, favourites, users, chosen)


@lean
def match_favourites(
    utilities: Reals, beams: Complexes, users: Integers, chosen: Complexes
) -> tuple[int, float]:
    """In most rounds each stream has a best user to itself, and that is the matching. If not: CONTESTED."""
    count, total = 0, 0.0
    for stream in range(len(utilities)):
        favourite, best, is_tied = 0, 0.0, False
        for user in range(utilities.shape[1]):
            if utilities[stream, user] >= best:
                favourite, best, is_tied = user, utilities[stream, user], utilities[stream, user] == best
        if best > 0:
            for earlier in range(count):
                is_tied |= users[earlier] == favourite
            if is_tied:
                return CONTESTED, 0.0
            users[count] = favourite
            for tx in range(beams.shape[2]):
                chosen[count, tx] = beams[stream, favourite, tx]
            count, total = count + 1, total + best
    return count, total


@lean
def _keep_useful(
    utilities: Reals,
    beams: Complexes,
    streams: Integers,
    matched: Integers,
    users: Integers,
    chosen: Complexes,
) -> tuple[int, float]:
    count, total = 0, 0.0
    for pair in range(len(streams)):
        stream, user = streams[pair], matched[pair]
        if utilities[stream, user] > 0:
            users[count] = user
            for tx in range(beams.shape[2]):
                chosen[count, tx] = beams[stream, user, tx]
            count, total = count + 1, total + utilities[stream, user]
    return count, total


@lean
def weigh_and_match(
    channels: Reals,
    weights: Reals,
    y: Complexes,
    sinr: Reals,
    peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    utilities: Reals,
    beams: Complexes,
    room: Reals,
    matrices: Complexes,
    users: Integers,
    chosen: Complexes,
) -> tuple[int, float, float]:
    """With the noise term. In one call, since a call from Python costs as much as the smaller steps."""
    weigh_pairings(channels, weights, y, sinr, peers, heard_y, quoted, utilities, beams, room, matrices)
    count, total = match_favourites(utilities, beams, users, chosen)
    return count, total, noise_term(y)
