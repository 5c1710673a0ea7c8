"""What a region's relaxation tells: which users to drop, a schedule to try, and where to split."""

import math

from cellfp.agents.certificate.bound import HIGH, LOW, POWER, RATE, SHARE, WORTH, Relaxation
from cellfp.agents.certificate.schedules import Network
from cellfp.base.arrays import Flags, Integers, Reals, lean

USER_SPLIT_WORTH = 0.1  # of the rate of a cell's other users. From 0.05 to 0.2, the regions are as few


@lean
def drop_users(network: Network, allowed: Flags, relaxation: Relaxation, bound: float, goal: float) -> float:
    """Forbids each user with whom the bound is down to `goal`. Returns the highest bound among them."""
    highest = -math.inf
    for cell in range(len(relaxation.maxima)):
        for user in range(network.starts[cell], network.starts[cell + 1]):
            if allowed[user]:
                worth = max(relaxation.options[user, LOW, WORTH], relaxation.options[user, HIGH, WORTH])
                with_user = bound - (relaxation.maxima[cell] - worth)
                if with_user <= goal:
                    allowed[user], highest = False, max(highest, with_user)
    return highest


@lean
def choose_split(
    network: Network,
    region: Reals,
    allowed: Flags,
    options: Reals,
    softness: float,
    users: Integers,
    powers: Reals,
) -> tuple[int, bool]:
    """Fills in each cell's likeliest user and its mean power.

    Returns the cell that gains most from mixing options, which no schedule can do, and whether it mixes users
    rather than the ends of its interval.
    """
    direct, _, weights, starts = network
    chosen, is_by_user, largest = 0, False, -math.inf
    for cell in range(len(users)):
        interference, mixed_rate, likeliest_rate = 0.0, 0.0, -1.0
        for user in range(starts[cell], starts[cell + 1]):
            if allowed[user]:
                rate = 0.0
                for end in range(2):
                    share = options[user, end, SHARE]
                    interference += share * region[end, cell]
                    rate += share * options[user, end, RATE]
                mixed_rate += rate
                if rate > likeliest_rate:
                    users[cell], likeliest_rate = user, rate
        unmixed_rate = 0.0
        for user in range(starts[cell], starts[cell + 1]):
            if allowed[user]:
                share, power = 0.0, 0.0
                for end in range(2):
                    share += options[user, end, SHARE]
                    power += options[user, end, SHARE] * options[user, end, POWER]
                if power > 0:
                    unmixed_rate += (
                        share
                        * weights[user]
                        * math.log1p(direct[user] * (power / share) / (1 + interference))
                    )
                if user == users[cell]:
                    powers[cell] = min(power, 1.0) if power > 0 else 0.0
        # The width counts by itself, so that poor prices cannot keep an interval from being split.
        width = (region[HIGH, cell] - region[LOW, cell]) / (1 + region[HIGH, cell])
        by_ends = max(mixed_rate - unmixed_rate, 0.0) + softness * width
        by_users = USER_SPLIT_WORTH * (mixed_rate - likeliest_rate)
        if max(by_ends, by_users) > largest:
            chosen, is_by_user, largest = cell, by_users > by_ends, max(by_ends, by_users)
    return chosen, is_by_user
