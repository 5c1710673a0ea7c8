"""What a run adds up from slot to slot: totals, each user's means, and the digest."""

import hashlib
from copy import deepcopy
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.base.codec import pack
from cellfp.network.radio.air import OnAir, Reception

SlotRecord = dict[str, Any]  # plain values, so that it can be stored as it is
ACTIVE_SINR = 1e-2  # below it, a user whom WMMSE is fading out does not count as scheduled
SUMMED = (
    *("rounds", "decision_time_s", "f_o_falls", "traced_rounds", "views", "stale_views", "view_ages"),
    *("control_messages", "control_bytes", "sampled_slots", "shortfall"),
)


class Tally:
    def __init__(self, users: int, counted: range) -> None:
        self._counted = counted
        self.left_out: dict[str, Any] = {}  # the run's counts as the warm-up ended
        self.digest = b""
        self.totals: dict[str, float] = dict.fromkeys(SUMMED, 0)
        self.stops: dict[str, int] = {}
        self.users: dict[str, Reals] = {
            name: np.zeros(users) for name in ("rate_mbps", "power", "scheduled", "last_power")
        }

    def add(self, record: SlotRecord, on_air: OnAir, reception: Reception, evidence: list[Any]) -> None:
        """One slot. The digest takes in the evidence and the SINRs, in the warm-up too."""
        self.digest = hashlib.blake2b(pack([self.digest, *evidence, reception.sinr]), digest_size=16).digest()
        if record["slot"] not in self._counted:
            self.totals["warmup_rounds"] = self.totals.get("warmup_rounds", 0) + record["rounds"]
            return
        for name in SUMMED:
            self.totals[name] = self.totals.get(name, 0) + record[name]
        self.stops[record["stop_reason"]] = self.stops.get(record["stop_reason"], 0) + 1
        powers = np.zeros(reception.sinr.shape)
        powers.flat[on_air.users] = (on_air.beams.real**2 + on_air.beams.imag**2).sum(axis=1)
        powers = self.users["last_power"] = powers.mean(axis=0)
        self.users["rate_mbps"] += reception.rates_mbps
        self.users["power"] += powers
        self.users["scheduled"] += (reception.sinr >= ACTIVE_SINR).mean(axis=0)
        if record["slot"] + 1 == first_half(self._counted).stop:
            self.users["first_half_mbps"] = self.users["rate_mbps"] / len(first_half(self._counted))

    def leave_out(self, counts: dict[str, Any]) -> None:
        self.left_out = deepcopy(counts)

    def outcome(self, counts: dict[str, Any]) -> dict[str, Any]:
        """Of the counted slots. `counts` are since slot 0."""
        slots = len(self._counted)
        return {
            **{name: count - self.left_out.get(name, 0) for name, count in counts.items()},
            "digest": self.digest.hex(),
            "totals": self.totals,
            "stop_reasons": self.stops,
            "rate_mbps": self.users["rate_mbps"] / slots,
            "first_half_mbps": self.users.get("first_half_mbps"),
            "mean_power": self.users["power"] / slots,
            "scheduled_share": self.users["scheduled"] / slots,
            "last_power": self.users["last_power"],
        }


def first_half(slots: range) -> range:
    return slots[: len(slots) // 2]
