"""Which peers a station works with, and how far ahead it must look. Both follow from their packets' ages."""

from dataclasses import dataclass

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.agents.messages.kinds.feedback import Prices
from cellfp.base.arrays import Flags, Integers, kernel, lean
from cellfp.base.lanes import scratch

NEAR, FAR = 0, 1


@dataclass(init=False)
class Delays:
    """All in slots. A *near* peer is of its own site and one slot away; a *far* one is any other partner."""

    ages: Integers  # (P, AGES_KEPT): of each peer's latest packets, the newest first; 0 for none
    heard_in: Integers  # (P,): the slot of the last arrival
    delays: Integers  # (P,): that each peer's packets need; 0 while it is silent
    their_leads: Integers  # (P,)
    partners: Flags  # (NEAR and FAR, P)
    counts: list[int]  # of those
    lead: int  # that its packets to the far ones need, if links are alike both ways
    longest: int  # the longest lead of any station with which it works

    def __init__(self, peers: int) -> None:
        self.ages, self.partners = np.zeros((peers, tuning.AGES_KEPT), np.int64), np.zeros((2, peers), bool)
        self.heard_in, self.delays, self.their_leads = (np.zeros(peers, np.int64) for _ in range(3))

    @property
    def is_near(self) -> Flags:
        return self.partners[NEAR]  # type: ignore[no-any-return]

    @property
    def is_far(self) -> Flags:
        return self.partners[FAR]  # type: ignore[no-any-return]

    def take_in(self, plans: Plans, prices: Prices, now: int) -> None:
        _follow_ages(plans.peers, plans.ages, now, self.ages, self.heard_in, self.delays)
        _follow_leads(prices.peers, prices.ages, prices.slots, now, self.their_leads)

    def choose_partners(self, now: int, is_own_site: Flags, most: int) -> None:
        limits = now - tuning.SILENCE, tuning.SLOW, most
        known = self.heard_in, self.delays, self.their_leads, is_own_site
        self.lead, self.longest, *self.counts = _choose(*known, *limits, self.partners)


@lean
def _follow_ages(
    peers: Integers, new_ages: Integers, now: int, ages: Integers, heard_in: Integers, delays: Integers
) -> None:
    """A delay covers jitter, but not the packets that were sent again, which take three times as long."""
    for packet in range(len(peers)):
        peer, age = peers[packet], new_ages[packet]
        least, heard_in[peer] = age, now
        for place in range(ages.shape[1]):
            ages[peer, place], age = age, ages[peer, place]
            least = min(least, ages[peer, place] or least)
        delays[peer] = least
        for place in range(ages.shape[1]):
            if ages[peer, place] <= 2 * least + 2:
                delays[peer] = max(delays[peer], ages[peer, place])


@lean
def _follow_leads(peers: Integers, ages: Integers, slots: Integers, now: int, leads: Integers) -> None:
    for packet in range(len(peers)):
        if slots[packet] >= 0:
            leads[peers[packet]] = slots[packet] + ages[packet] - now


@kernel
def _choose(
    heard_in: Integers,
    delays: Integers,
    their_leads: Integers,
    is_own_site: Flags,
    silent_before: int,
    slow: int,
    most: int,
    partners: Flags,
) -> tuple[int, int, int, int]:
    """One very slow peer must not make the plans for all old: it is left out beyond twice the median."""
    with_delay, count, near, far = scratch((most + 1,), 0), 0, 0, 0
    for delay in range(most + 1):
        with_delay[delay] = 0
    for peer in range(len(delays)):
        delays[peer] *= heard_in[peer] >= silent_before
        partners[NEAR, peer] = is_own_site[peer] and delays[peer] == 1
        if delays[peer] and not partners[NEAR, peer]:
            with_delay[min(delays[peer], most)] += 1
            count += 1
    median, below = 0, 0
    while count and 2 * below <= count:
        median += 1
        below += with_delay[median]
    most, lead, longest = min(max(2 * median, slow), most), 1, 1
    for peer in range(len(delays)):
        partners[FAR, peer] = 0 < delays[peer] <= most and not partners[NEAR, peer]
        near, far = near + partners[NEAR, peer], far + partners[FAR, peer]
        if partners[FAR, peer]:
            lead, longest = max(lead, delays[peer]), max(longest, delays[peer], min(their_leads[peer], most))
    return lead, longest, near, far
