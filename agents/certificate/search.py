"""Branch and bound: splits the region of the highest bound, until none is far above the best schedule."""

import heapq
import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from cellfp.agents.certificate.bound import HIGH, LOW, Relaxation, tighten
from cellfp.agents.certificate.branching import choose_split, drop_users
from cellfp.agents.certificate.schedules import Network, ascend
from cellfp.base.arrays import Flags, Reals

SOFTNESS = 0.25  # of a cell's part of the gap that is left. From 0.07 to 0.5, the regions are as few
NEWTON_STEPS = 20
NEWTON_PRODUCTS = 10**9  # for one region, so that a large network too looks at the clock about once a second
QUEUE_BYTES = 2**28
NODE_BYTES = 500  # beside its numbers


class Node(NamedTuple):
    negated_bound: float  # a heap gives its least first
    number: int  # breaks ties
    region: Reals
    allowed: Flags  # (users,). A cell may always stay silent
    cell: int  # where to split
    user: int  # on whether the cell takes this user; or -1, on its interval


class Search:
    """`users` and `powers` hold each cell's part of the best schedule so far, and `f_o` its value."""

    def __init__(self, network: Network, tolerance: float) -> None:
        self._network, self._tolerance = network, tolerance
        count, cells = network.cross.shape
        self._relaxation = Relaxation(
            np.zeros(count), np.zeros(count), np.zeros((count, 2, 4)), np.zeros(cells)
        )
        self._steps = min(NEWTON_STEPS, NEWTON_PRODUCTS // (count * cells**2))
        self._numbers = itertools.count()
        self._queue: list[Node] = []
        self._stack: list[Node] = []  # when the queue is full, the search goes depth first
        self._capacity = QUEUE_BYTES // (NODE_BYTES + 24 * cells + count)
        self._highest_closed = 0.0

        alone = network.weights * np.log1p(network.direct)
        self.users, self.powers = network.starts[:-1].copy(), np.zeros(cells)
        cell = network.starts.searchsorted(alone.argmax(), "right") - 1
        self.users[cell], self.powers[cell], self.f_o = alone.argmax(), 1.0, float(alone.max())
        everything = np.zeros((3, cells))
        everything[HIGH] = math.inf
        self._visit(everything, np.ones(count, np.bool_), (cells + 1) * self.f_o)

    @property
    def upper_bound(self) -> float:
        """True at any time, since every schedule lies in a region that is closed or waiting."""
        waiting = (-node.negated_bound for node in (*self._queue[:1], *self._stack))
        return max(self.f_o, self._highest_closed, *waiting)

    @property
    def _goal(self) -> float:
        return self.f_o * (1 + self._tolerance)

    def run(self, seconds: float) -> bool:
        """Returns whether the gap closed in time."""
        deadline = time.monotonic() + seconds
        while self._stack or (self._queue and -self._queue[0].negated_bound > self._goal):
            if time.monotonic() >= deadline:
                break
            self._split(self._stack.pop() if self._stack else heapq.heappop(self._queue))
        return self.upper_bound <= self._goal

    def _split(self, node: Node) -> None:
        negated_bound, _, region, allowed, cell, user = node
        other_region, other_allowed = region.copy(), allowed.copy()
        if user < 0:
            low, high = region[LOW, cell], region[HIGH, cell]
            middle = math.expm1((math.log1p(low) + math.log1p(high)) / 2)  # geometric, with the noise
            region[HIGH, cell] = other_region[LOW, cell] = min(max(middle, low), high)
        else:
            allowed[self._network.starts[cell] : self._network.starts[cell + 1]] = False
            allowed[user], other_allowed[user] = True, False
        self._visit(region, allowed, -negated_bound)
        self._visit(other_region, other_allowed, -negated_bound)

    def _visit(self, region: Reals, allowed: Flags, inherited: float) -> None:
        """Bounds a region, and closes it or lets it wait. `inherited` bounds a region around it."""
        network, relaxation, goal = self._network, self._relaxation, self._goal
        softness = SOFTNESS * (max(inherited, goal) - self.f_o) / len(self.users)
        own = tighten(network, region, allowed, relaxation, goal, softness, self._steps)
        bound = own if own < inherited else inherited
        if bound <= goal:
            self._highest_closed = max(self._highest_closed, bound)
            return
        self._highest_closed = max(self._highest_closed, drop_users(network, allowed, relaxation, own, goal))
        users, powers = self.users.copy(), self.powers.copy()
        cell, is_by_user = choose_split(network, region, allowed, relaxation.options, softness, users, powers)
        node = Node(-bound, next(self._numbers), region, allowed, cell, users[cell] if is_by_user else -1)
        if self._stack or len(self._queue) >= self._capacity:
            self._stack.append(node)
        else:
            heapq.heappush(self._queue, node)
        if (f_o := ascend(network, users, powers, self.f_o)) > self.f_o:
            self.users, self.powers, self.f_o = users, powers, f_o
