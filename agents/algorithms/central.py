"""A reference: the best that a search finds, from what all stations measure, at once and for free."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.central.reception import Network, interference_at, receive, reception_for
from cellfp.agents.central.search import best_schedule
from cellfp.agents.events import schedule_of
from cellfp.agents.interface import algorithm
from cellfp.agents.interface.algorithm import setting
from cellfp.agents.interface.directed import Directed, Director, DirectorSetup
from cellfp.agents.interface.scheduler import Slot
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.draws import generator
from cellfp.network.mcs import LEAST_SINR

REMEMBERED = 16  # slots, from whose schedules the search may start
LEAST_STREAMS = 3  # weak users can share an antenna: with one, that adds about 5% to f_o
# Of a station's strongest signal. Its sums of signals would round a weaker noise away.
LEAST_NOISE = 1e-13


class Observation(NamedTuple):
    weights: Reals
    own: Complexes
    incoming: Complexes
    unforeseen: Reals  # (the peers' users,): the power of each that `incoming` misses
    peers: Integers
    background: float
    gap: float
    peak_sinr: float
    precoders: Complexes | None
    streams: int


class Search(Director):
    def __init__(self, spec: DirectorSetup) -> None:
        super().__init__(spec)
        self.schedules: list[Complexes] = []  # the latest

    def direct(
        self, slot: int, observations: Sequence[Any], held: Sequence[tuple[bytes, bytes]]
    ) -> list[Any]:
        """Each station's schedule, and the noise and interference that it will meet."""
        known = {station: Observation(*own) for station, own in enumerate(observations) if own is not None}
        spec, some = self.spec, next(iter(known.values()))
        network = _network(known, spec.users)
        subbands, users, _, tx, _ = network.channels.shape
        cells = [slice(*network.starts[cell : cell + 2]) for cell in range(len(held))]
        kept = np.zeros((subbands, users, tx), np.complex128)
        for cell in set(range(len(held))) - known.keys():
            kept[:, cells[cell]] = schedule_of(*held[cell], network.channels[:, cells[cell], :, :, cell])
        starts = [np.where(network.weights[:, None] > 0, earlier, kept) for earlier in self.schedules]
        draws = generator(spec.seed, "central", spec.drop, slot)
        schedule = best_schedule(network, some.precoders, starts or [kept], spec.settings.restarts, draws)
        self.schedules = [schedule, *self.schedules[: REMEMBERED - 1]]
        reception = reception_for(network)
        receive(network, schedule, reception)
        actions = []
        for cell, own in enumerate(cells):
            signals = reception.signals[..., cell]
            wanted = (signals[:, :, :, None] * signals[:, :, None].conj()).sum(axis=1)
            actions.append((schedule[:, own].copy(), interference_at(reception, cell) - wanted))
        return actions


class Central(Directed):
    sends_decisions = False
    sends_feedback = False
    director = Search
    sees_all = True

    class Settings(algorithm.Settings):
        """The `central` reference."""

        restarts: int = setting(
            25,
            "Its effort: how often in a slot, at most, the search starts a few cells anew.",
            ge=0,
            le=100_000,
        )

    def observe(self, slot: Slot) -> Observation:
        cell, unforeseen = self.cell, slot._estimates.missed("incoming") * self.cell.incoming_gains
        channels = slot.own(), slot.incoming(), unforeseen, cell.others[: cell.peers], cell.background
        return Observation(slot.weights, *channels, cell.gap, cell.peak_sinr, cell.precoders, cell.streams)

    def act(self, slot: Slot, action: tuple[Complexes, Complexes]) -> Complexes:
        schedule, interference = action
        slot.expect(interference)
        return schedule


def _network(known: dict[int, Observation], sizes: Integers) -> Network:
    """A station that is down hears nothing, and its users have no weight."""
    some, starts = next(iter(known.values())), np.cumsum([0, *sizes])
    (subbands, _, rx, tx), stations, users = some.own.shape, len(sizes), starts[-1]
    channels = np.zeros((stations, subbands, users, rx, tx), np.complex128)
    unforeseen, noise, weights = np.zeros((users, stations)), np.ones(stations), np.zeros(users)
    members = np.split(np.arange(users), starts[1:-1])
    for station, seen in known.items():
        own = members[station]
        heard = np.concatenate([own[:0], *(members[peer] for peer in seen.peers)])
        channels[station][:, own], channels[station][:, heard] = seen.own, seen.incoming
        weights[own], unforeseen[heard, station] = seen.weights, seen.unforeseen
        strongest = np.abs(channels[station].view(np.float64)).max(initial=0) ** 2
        noise[station] = max(1 + seen.background, LEAST_NOISE * strongest)
    streams = some.streams if some.precoders is not None else max(some.streams, LEAST_STREAMS)
    streams = min(streams, max(int(sizes.max()), 1))
    rates = some.gap, LEAST_SINR * (some.peak_sinr < np.inf), tuning.PEAK_MARGIN * some.peak_sinr
    by_station = np.ascontiguousarray(np.moveaxis(channels, 0, -1))
    return Network(by_station, unforeseen, noise, weights, starts, streams, *rates)
