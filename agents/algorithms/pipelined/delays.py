"""How far ahead a station must look, learnt from the ages of its peers' packets."""

from dataclasses import dataclass
from statistics import median_high

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.interface.scheduler import Slot
from cellfp.base.arrays import Flags, Integers, lean


@dataclass(init=False)
class Delays:
    are_few: bool
    ages: Integers  # (P, AGES_KEPT): of each peer's latest plans, the newest first; 0 for none
    delays: Integers  # (P,): the slots that each peer's packets need; 0 before the first
    their_leads: Integers  # (P,)
    lead: int  # the slots that its own packets need, if links are alike both ways
    longest: int  # the longest lead of any station with which it works
    partners: Flags | None  # those, of the peers; None for all

    def __init__(self, peers: int, unlinked: int) -> None:
        self.are_few = peers <= tuning.FEW_PEERS and peers < unlinked
        self.ages = np.zeros((peers, tuning.AGES_KEPT), np.int64)
        self.delays, self.their_leads = np.zeros(peers, np.int64), np.zeros(peers, np.int64)
        self.lead = 1

    def learn(self, slot: Slot) -> None:
        _follow_ages(slot.plans.peers, slot.plans.ages, self.ages, self.delays)
        self.their_leads[slot.prices.peers] = slot.prices.slots + slot.prices.ages - slot.number
        delays = self.delays.tolist()
        slow = sum(delay > tuning.SLOW for delay in delays)
        moderate = sum(delay > 1 for delay in delays) - slow
        if 1 in delays and (slow > moderate or (self.are_few and not moderate)):
            # Its own site's sectors, say. Fresh plans from these few are worth more than old ones from all.
            self.partners, self.lead = self.delays == 1, 1
            self.longest = max(1, *self.their_leads[self.partners].tolist())
            return
        # One site whose line is overloaded must not make the plans for all the others old.
        usual = median_high([delay for delay in delays if delay] or [0])
        most = min(max(2 * usual, tuning.SLOW), tuning.MOST_LEAD)
        self.lead = max([1, *(delay for delay in delays if delay <= most)])
        self.partners, self.longest = None, max([self.lead, *self.their_leads.tolist()])


@lean
def _follow_ages(peers: Integers, new_ages: Integers, ages: Integers, delays: Integers) -> None:
    """A delay covers jitter, but not the packets that were sent again, which take three times as long."""
    for packet in range(len(peers)):
        peer, age = peers[packet], new_ages[packet]
        least = age
        for place in range(ages.shape[1]):
            ages[peer, place], age = age, ages[peer, place]
            least = min(least, ages[peer, place] or least)
        delays[peer] = least
        for place in range(ages.shape[1]):
            if ages[peer, place] <= 2 * least + 2:
                delays[peer] = max(delays[peer], ages[peer, place])
