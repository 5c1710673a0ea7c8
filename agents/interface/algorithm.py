"""The interface of an algorithm with rounds, on one band. The built-in ones and the user's own share it.

M is the number of station antennas, N of user antennas, K of the cell's users and P of its peers. The noise
at each station and each user's power limit are 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.draws import generator
from cellfp.errors import InputError
from cellfp.keys.sections import Section, key

setting = key
NO_PRICES = np.empty((0, 0, 0), np.complex128)
COMPENSATION, FULL_POWER_SNR_DB = 0.35, 10.0


class Settings(Section):
    """An algorithm's settings. Subclass it within the algorithm under this name, with a `setting` each."""


class Decision(NamedTuple):
    """Who transmits, and how."""

    users: Integers  # (n,): places in the cell, from 0 to K - 1
    beams: Complexes  # (n, N): each of norm at most 1
    codewords: Integers | None = None  # (n,): the beams' rows in `Cell.codebook`, where there is one


class Feedback(NamedTuple):
    """A station's receivers, which tell its peers what their interference costs."""

    y: Complexes  # (n, M)
    d: Reals | None = None  # (n,): positive weights, if the algorithm sets `sends_weights`


class Interferers(NamedTuple):
    """The newest decisions heard from the peers. Row r arrives as `cell.incoming[users[r]] @ beams[r]`."""

    users: Integers  # (n,)
    beams: Complexes  # (n, N)


class Victims(NamedTuple):
    """The newest feedback heard from the peers. User k reaches row r by `cell.outgoing[k, peers[r]]`."""

    peers: Integers  # (n,)
    y: Complexes  # (n, M)
    d: Reals | None = None  # (n,)


@dataclass(frozen=True, eq=False)
class Cell:
    """All that a station knows when a slot opens."""

    station: int
    slot: int
    rounds: int  # the most that this slot can have
    weights: Reals  # (K,)
    own: Complexes  # (K, M, N): from its users to itself
    incoming: Complexes  # (the peers' users, M, N): from them to itself
    outgoing: Complexes  # (K, P, M, N): from its users to the peers; P is 0 without `sends_feedback`
    background: float  # interference of unheard cells over thermal noise; the channels count it as noise
    options: Mapping[str, Any]
    memory: dict[str, Any]  # kept from slot to slot: numbers, text, lists, dicts and arrays
    codebook: Complexes | None  # (codewords, N)
    _seed: int
    _drop: int
    _derived: dict[str, Any] = field(default_factory=dict)  # from the channels alone, and kept with them
    settings: Any = None  # the algorithm's `Settings`, checked, if it declares them
    _quoted: Complexes = field(default_factory=lambda: NO_PRICES)  # (N, N, K), sent in place of Y

    def random(self, purpose: str = "") -> np.random.Generator:
        """A generator keyed by the seed, the drop, the slot, this station and the purpose."""
        return generator(self._seed, f"station {purpose}", self._drop, self.slot, self.station)

    def prices(self, heard: Victims) -> Complexes:
        """A (K, N, N): user k's beam v costs the peers v' A[k] v. A sums d H' y y' H over their rows."""
        reach = np.einsum("krmn,rm->krn", self.outgoing[:, heard.peers].conj(), heard.y)
        weighted = reach if heard.d is None else reach * heard.d[:, None]
        prices: Complexes = np.einsum("kra,krb->kab", weighted, reach.conj())
        return prices + self._quoted.transpose(2, 0, 1) if len(self._quoted) else prices

    def _hear_prices(self, prices: Complexes) -> None:
        """Only the station changes a cell, and only in these two ways."""
        object.__setattr__(self, "_quoted", np.ascontiguousarray(prices.transpose(1, 2, 0)))

    def _hear_channels(self, outgoing: Complexes) -> None:
        object.__setattr__(self, "outgoing", outgoing)
        self._derived.clear()


def strongest_beams(cell: Cell) -> tuple[Reals, Complexes]:
    """Each user's best SNR at its station (K,), and the beam that gives it (K, N)."""
    if "strongest" not in cell._derived:
        _, gains, directions = np.linalg.svd(cell.own, full_matrices=False)
        cell._derived["strongest"] = gains[:, 0] ** 2, directions[:, 0].conj()
    snr, beams = cell._derived["strongest"]
    return snr, beams


def fractional_powers(
    cell: Cell, compensation: float = COMPENSATION, full_power_snr_db: float = FULL_POWER_SNR_DB
) -> Reals:
    """3GPP's open loop, P = min(P_max, P_0 + alpha * path loss) in dB, for each of the cell's users.

    P_0 is given as the SNR at which a user reaches P_max, which holds for channels in any unit.
    """
    snr = (np.abs(cell.own) ** 2).mean(axis=(1, 2)) * (1 + cell.background)  # over thermal noise alone
    return powers_for(snr, compensation, full_power_snr_db)


def powers_for(
    snr: Reals, compensation: float = COMPENSATION, full_power_snr_db: float = FULL_POWER_SNR_DB
) -> Reals:
    return np.asarray(np.maximum(snr / 10 ** (full_power_snr_db / 10), 1) ** -compensation)


def best_alone(cell: Cell, snr: Reals) -> Integers:
    """The M users with the best w log(1 + SNR), without those who are worth nothing."""
    utilities = cell.weights * np.log1p(snr)
    users = (-utilities).argsort(kind="stable")[: cell.own.shape[1]]
    return users[utilities[users] > 0]


def everyone_at(cell: Cell, powers: Reals) -> Decision:
    """All K users, on their strongest beams."""
    return Decision(np.arange(len(powers)), strongest_beams(cell)[1] * np.sqrt(powers)[:, None])


class AnyAlgorithm:
    """What a run must know of an algorithm, whichever interface it has."""

    display_name: ClassVar[str] = ""  # in tables and figures, in place of module:Class
    sends_decisions: ClassVar[bool] = True
    sends_feedback: ClassVar[bool] = True
    sends_weights: ClassVar[bool] = False  # `Feedback.d` travels too
    lists_all_users: ClassVar[bool] = False  # every decision holds all K users in order, so no ids travel
    reads_prices: ClassVar[bool] = False  # it needs no more of the feedback than `Cell.prices` gives
    reads_outgoing: ClassVar[bool] = False  # even beside prices, so that free channels serve it
    most_rounds: ClassVar[int | None] = None  # after which it would only repeat its decision


class Algorithm(AnyAlgorithm, ABC):
    """One station's part in one slot. A new instance is made for each slot."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.decision = Decision(np.empty(0, np.int64), np.empty((0, cell.own.shape[2]), np.complex128))
        self.round = 0  # the station sets both before each call

    def start(self) -> Decision:
        """The M users with the best w log(1 + SNR), at full power on their strongest beams."""
        snr, beams = strongest_beams(self.cell)
        users = best_alone(self.cell, snr)
        return Decision(users, beams[users])

    def _start_with(self, powers: Reals) -> Decision:
        """For `scheduling.start`: the M users with the best w log(1 + SNR) at these powers (K,)."""
        snr, beams = strongest_beams(self.cell)
        users = best_alone(self.cell, snr * powers)
        return Decision(users, beams[users] * np.sqrt(powers[users, None]))

    @abstractmethod
    def receive(self, heard: Interferers) -> Feedback | None:
        """A round's first phase. Returns None only if `sends_feedback` is off."""

    @abstractmethod
    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        """A round's second phase: the new decision, and this cell's share of the objective in nats."""


def declared_settings(algorithm: type) -> type[Settings] | None:
    """A class of that name that is not one of ours is the user's own business."""
    found = getattr(algorithm, "Settings", None)
    return found if isinstance(found, type) and issubclass(found, Settings) else None


def settings_from(algorithm: type, options: Mapping[str, Any]) -> Settings | None:
    settings = declared_settings(algorithm)
    if settings is None:
        return None
    if missing := [
        name for name, key in settings.model_fields.items() if key.is_required() and name not in options
    ]:
        raise InputError(f"the setting {missing[0]} has no default. Give it one, or set it in [options].")
    return settings.model_validate({name: options[name] for name in options.keys() & settings.model_fields})
