"""How far ahead a station must look, learnt from the ages of its peers' packets."""

from collections.abc import Sequence

from cellfp.agents.real_time import News, RealTimeCell

AGES_KEPT = 16
MOST_LEAD = 24  # slots. Plans twice that far ahead rest on weights that no longer hold
HYSTERESIS = 0.6  # a change of lead leaves slots without a plan, so it shrinks only to this share or less


def leads(cell: RealTimeCell, news: Sequence[News]) -> tuple[int, int]:
    """The slots that its packets need, if links are alike both ways; and the most that any station needs."""
    peers = cell.outgoing.shape[1]
    known = cell.memory.setdefault("delays", {"lead": 1, "ages": [[]] * peers, "theirs": [0] * peers})
    ages, theirs = known["ages"], known["theirs"]
    for item in news:
        if item.prices is None:
            ages[item.peer] = [*ages[item.peer][1 - AGES_KEPT :], item.age]
        else:
            theirs[item.peer] = item.slot - (cell.slot - item.age)
    delays = [_delay(own) for own in ages if own]
    need = max((delay for delay in delays if delay <= MOST_LEAD), default=1)
    if not HYSTERESIS * known["lead"] < need <= known["lead"]:
        known["lead"] = need
    return known["lead"], max([known["lead"], *theirs])


def _delay(ages: list[int]) -> int:
    """It covers jitter, but not the packets that were sent again, which take three times as long."""
    latest, limit = max(ages), 2 * min(ages) + 2
    return latest if latest <= limit else max(age for age in ages if age <= limit)
