"""What a run adds up from slot to slot: totals, the means of each user and station, and the digest."""

import hashlib
from copy import deepcopy
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.base.codec import pack
from cellfp.network.radio.air import OnAir, Reception
from cellfp.network.radio.drop import Drop

SlotRecord = dict[str, Any]  # plain values, so that it can be stored as it is
ACTIVE_SINR = 1e-2  # below it, a user whom WMMSE is fading out does not count as scheduled
SUMMED = (
    *("rounds", "decision_time_s", "f_o_falls", "traced_rounds", "views", "stale_views", "view_ages"),
    *("control_messages", "control_bytes", "sampled_slots", "shortfall"),
)
OF_USERS, OF_STATIONS = ("rate_mbps", "power", "scheduled", "last_power", "sinr_db"), ("interference", "used")


class Tally:
    def __init__(self, drop: Drop, counted: range) -> None:
        self._counted, self._antennas = counted, drop.antennas
        self.left_out: dict[str, Any] = {}  # the run's counts as the warm-up ended
        self.digest = b""
        self.totals: dict[str, float] = dict.fromkeys(SUMMED, 0)
        self.stops: dict[str, int] = {}
        self.sums: dict[str, Reals] = {name: np.zeros(drop.users) for name in OF_USERS}
        self.sums |= {name: np.zeros(drop.stations) for name in OF_STATIONS}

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
        powers = self.sums["last_power"] = powers.mean(axis=0)
        self.sums["rate_mbps"] += reception.rates_mbps
        self.sums["power"] += powers
        self.sums["scheduled"] += (reception.sinr >= ACTIVE_SINR).mean(axis=0)
        if "used" in self.sums:  # unless an earlier release began the run
            self._add_load(on_air, reception)
        if record["slot"] + 1 == first_half(self._counted).stop:
            self.sums["first_half_mbps"] = self.sums["rate_mbps"] / len(first_half(self._counted))

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("digest", "totals", "stops", "sums", "left_out")}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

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
            "rate_mbps": self.sums["rate_mbps"] / slots,
            "first_half_mbps": self.sums.get("first_half_mbps"),
            "mean_power": self.sums["power"] / slots,
            "scheduled_share": self.sums["scheduled"] / slots,
            "last_power": self.sums["last_power"],
            **(self._load() if "used" in self.sums else {}),
        }

    def _add_load(self, on_air: OnAir, reception: Reception) -> None:
        sinr, is_used = reception.sinr, np.zeros(reception.interference_power.shape, bool)
        is_used[np.arange(len(is_used)).repeat(on_air.counts), on_air.users // sinr.shape[1]] = True
        self.sums["used"] += is_used.mean(axis=1)
        self.sums["interference"] += reception.interference_power.mean(axis=1)
        self.sums["sinr_db"] += 10 * np.log10(np.where(sinr >= ACTIVE_SINR, sinr, 1)).mean(axis=0)

    def _load(self) -> dict[str, Reals]:
        sums, slots = self.sums, len(self._counted)
        return {
            "resource_use": sums["used"] / slots,
            "iot_db": 10 * np.log10(1 + sums["interference"] / (slots * self._antennas)),
            "sinr_db": sums["sinr_db"] / np.where(sums["scheduled"], sums["scheduled"], np.nan),
        }


def first_half(slots: range) -> range:
    return slots[: len(slots) // 2]
