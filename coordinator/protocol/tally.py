"""What a run adds up from slot to slot: totals, each user's means, and the digest."""

import hashlib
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
    def __init__(self, users: int) -> None:
        self.digest = b""
        self.totals: dict[str, float] = dict.fromkeys(SUMMED, 0)
        self.stops: dict[str, int] = {}
        self.users: dict[str, Reals] = {
            name: np.zeros(users) for name in ("rate_mbps", "power", "scheduled", "last_power")
        }

    def add(self, record: SlotRecord, on_air: OnAir, reception: Reception, evidence: list[Any]) -> None:
        """One slot. The digest takes in the evidence and the SINRs."""
        for name in SUMMED:
            self.totals[name] = self.totals.get(name, 0) + record[name]
        self.stops[record["stop_reason"]] = self.stops.get(record["stop_reason"], 0) + 1
        powers = np.zeros(reception.sinr.shape)
        powers.flat[on_air.users] = (on_air.beams.real**2 + on_air.beams.imag**2).sum(axis=1)
        powers = self.users["last_power"] = powers.mean(axis=0)
        self.users["rate_mbps"] += reception.rates_mbps
        self.users["power"] += powers
        self.users["scheduled"] += (reception.sinr >= ACTIVE_SINR).mean(axis=0)
        self.digest = hashlib.blake2b(pack([self.digest, *evidence, reception.sinr]), digest_size=16).digest()

    def outcome(self, slots: int) -> dict[str, Any]:
        return {
            "digest": self.digest.hex(),
            "totals": self.totals,
            "stop_reasons": self.stops,
            "rate_mbps": self.users["rate_mbps"] / slots,
            "mean_power": self.users["power"] / slots,
            "scheduled_share": self.users["scheduled"] / slots,
            "last_power": self.users["last_power"],
        }
