"""How far ahead a station must look, learnt from the ages of its peers' packets."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from cellfp.agents.interface.real_time import News, RealTimeCell
from cellfp.base.arrays import Flags

AGES_KEPT = 16
MOST_LEAD = 24  # slots. Plans twice that far ahead rest on weights that no longer hold
SLOW = 12  # slots
HYSTERESIS = 0.6  # a change of lead leaves slots without a plan, so it shrinks only to this share or less


class Leads(NamedTuple):
    own: int  # the slots that its packets need, if links are alike both ways
    longest: int  # that any station needs with which it works
    partners: Flags | None  # those, of the peers; None for all


def leads(cell: RealTimeCell, news: Sequence[News]) -> Leads:
    peers = cell.outgoing.shape[1]
    known = cell.memory.setdefault("delays", {"lead": 1, "ages": [[]] * peers, "theirs": [0] * peers})
    ages, theirs = known["ages"], known["theirs"]
    for item in news:
        if item.prices is None:
            ages[item.peer] = [*ages[item.peer][1 - AGES_KEPT :], item.age]
        else:
            theirs[item.peer] = item.slot - (cell.slot - item.age)
    delays = [_delay(own) if own else 0 for own in ages]
    if 1 in delays and sum(delay > SLOW for delay in delays) > sum(1 < delay <= SLOW for delay in delays):
        # Its own site's sectors, say. Fresh plans from these few are worth more than old ones from all.
        partners, known["lead"] = np.array(delays) == 1, 1
        return Leads(1, max(1, *compress(theirs, partners)), partners)
    need = max([1, *(delay for delay in delays if delay <= MOST_LEAD)])
    if not HYSTERESIS * known["lead"] < need <= known["lead"]:
        known["lead"] = need
    return Leads(known["lead"], max([known["lead"], *theirs]), None)


def _delay(ages: list[int]) -> int:
    """It covers jitter, but not the packets that were sent again, which take three times as long."""
    latest, limit = max(ages), 2 * min(ages) + 2
    return latest if latest <= limit else max(age for age in ages if age <= limit)
