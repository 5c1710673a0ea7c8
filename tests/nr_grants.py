"""The one checker of NR's grants. It shares no code with the schedulers."""

from itertools import product
from unittest.mock import patch

import numpy as np
from small_runs import play

from cellfp.network.radio.air import Soundings

TURNS = (1, 1j, -1, -1j)
# TS 38.211, 6.3.1.5, in any order.
CODEBOOKS = {
    1: [[1]],
    2: [[1, 0], [0, 1], *([1, a] for a in TURNS)],
    4: [
        *np.eye(4),
        *(row for a in TURNS for row in ([1, 0, a, 0], [0, 1, 0, a])),
        *([1, a, b, a * b] for a, b in product(TURNS, TURNS)),
    ],
}


def check_grants(schedule, serving, station_antennas):
    """Of one slot's beams (subbands, users, N)."""
    is_on, tx = schedule.any(axis=2), schedule.shape[2]
    for station in set(serving):
        assert is_on[:, serving == station].sum(axis=1).max() <= (4 if station_antennas <= 4 else 12)
    for user in np.flatnonzero(is_on.any(axis=0)):
        assert (np.diff(np.flatnonzero(is_on[:, user])) == 1).all(), "one run of subbands"
        beams = schedule[is_on[:, user], user]
        assert np.allclose(beams, beams[0], rtol=1e-12, atol=0), "one precoder and one density"
        shape = beams[0] / np.abs(beams[0]).max()
        assert any(np.allclose(shape, row) for row in CODEBOOKS[tx]), shape
        # Each antenna has its share of the power, whether it is used or not.
        assert (np.abs(beams) ** 2).sum(axis=0).max() <= len(schedule) / tx * (1 + 1e-9)


def checked_schedules(plan):
    return schedules_on_air(plan, check_grants)


def schedules_on_air(plan, check=lambda *_: None):
    """Plays a run, and returns the beams that were on the air (slots, subbands, users, N)."""
    schedules, reception = [], Soundings._reception

    def watched(air, on_air, *rest):
        beams = np.zeros((plan.drop.radio.subbands * air.drop.users, air.drop.tx), complex)
        beams[on_air.users] = on_air.beams
        schedules.append(beams.reshape(-1, air.drop.users, air.drop.tx))
        check(schedules[-1], air.drop.serving, air.drop.rx)
        return reception(air, on_air, *rest)

    with patch.object(Soundings, "_reception", watched):
        play(plan)
    return np.array(schedules)
