"""Users to streams, equation (45). A stream whose pairing is worth nothing stays empty."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, lean

CONTESTED = -1


def match(utilities: Reals, beams: Complexes, users: Integers, chosen: Complexes) -> tuple[int, float]:
    """The matched users and their beams fill `users` and `chosen` from the top.

    utilities (streams, K) are at least 0, and beams are (streams, K, N). Returns how many users there are,
    and their total utility.
    """
    count, total = match_favourites(utilities, beams, users, chosen)
    if count != CONTESTED:
        return count, total
    from scipy.optimize import linear_sum_assignment  # a third of an actor's start, and many never need it

    pairs, matched = linear_sum_assignment(utilities, True), np.zeros(utilities.shape)
    matched[pairs] = utilities[pairs]
    return match_favourites(matched, beams, users, chosen)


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
