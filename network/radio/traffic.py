"""What users have to send: a full buffer, or the files of 3GPP's FTP model 3 (TR 36.872 V12.1.0)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cellfp.base.arrays import Flags, Integers
from cellfp.base.draws import generator
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.settings import Traffic

Cargo = list[tuple[int, int]]  # of a block: the numbers of files, each with its bits


class Queues:
    """Full buffers."""

    def __init__(self, users: int) -> None:
        self._users = users
        self.open_slot(0)

    def open_slot(self, slot: int) -> None:
        # Each user's bits in this slot.
        self.taken: Integers = np.zeros(self._users, np.int64)
        self.delivered: Integers = np.zeros(self._users, np.int64)

    def transmit_until(self, time_s: float) -> None:
        """When this slot's transmissions end."""

    def has_data(self) -> Flags | None:
        """None: everybody has, always."""
        return None

    def take(self, user: int, bits: int) -> Cargo:
        """Up to so many, for a first attempt."""
        self.taken[user] += bits
        return [(0, bits)]

    def settle(self, user: int, cargo: Cargo, has_arrived: bool) -> None:
        """Delivered, or dropped for good."""
        if has_arrived:
            self.delivered[user] += sum(bits for _, bits in cargo)

    def counts(self, held_bits: int) -> dict[str, int]:
        """Since slot 0. `held_bits` were taken, and are not settled."""
        return {}

    def outcome(self) -> dict[str, Any]:
        """Of the files that came after the warm-up."""
        return {}

    def state(self) -> Any:
        return None

    def restore(self, state: Any) -> None:
        """Full buffers have no memory."""


@dataclass(slots=True)
class File:
    arrived_s: float
    unsent: int  # these three in bits
    delivered: int = 0
    dropped: int = 0
    settled_s: float = 0.0  # its latest bits


class Arrivals:
    """Files come to each user as a Poisson process. The draws are keyed, so they can be made again."""

    def __init__(self, spec: DropSpec, traffic: Traffic, users: int) -> None:
        self._spec, self._users, self._traffic, self._frame = spec, users, traffic, spec.radio.frame

    def before(self, slot: int) -> list[tuple[int, float]]:
        """The user and the time of each file that came since the slot before this one opened."""
        source = generator(self._spec.seed, "files", self._spec.drop, slot)
        frame, traffic = self._frame, self._traffic
        end, length = frame.position(slot), frame.position(slot) - frame.position(slot - 1)
        counts = source.poisson(traffic.load * length * frame.slot_s / (8 * traffic.file_bytes), self._users)
        return [
            (user, when * frame.slot_s)
            for user in np.flatnonzero(counts).tolist()
            for when in sorted((end - length * source.random(counts[user])).tolist())
        ]

    def owners(self, slots: range) -> Integers:
        """The user of each file that these slots take in."""
        return np.array([user for slot in slots for user, _ in self.before(slot)], np.int64)


class FileQueues(Queues):
    """Each user's files leave in their order."""

    def __init__(self, drop: Drop, traffic: Traffic, warmup: int) -> None:
        self._users, self._warmup, self._file_bits = drop.users, warmup, 8 * traffic.file_bytes
        self._arrivals = Arrivals(drop.spec, traffic, drop.users)
        self._files: list[File] = []
        self._waiting: list[list[int]] = [[] for _ in range(drop.users)]  # files with unsent bits
        self._now_s = self._end_s = 0.0

    def open_slot(self, slot: int) -> None:
        super().open_slot(slot)
        for user, arrived_s in self._arrivals.before(slot):
            self._waiting[user].append(len(self._files))
            self._files.append(File(arrived_s, self._file_bits))

    def transmit_until(self, time_s: float) -> None:
        self._now_s, self._end_s = time_s, max(self._end_s, time_s)

    def has_data(self) -> Flags:
        return np.array(list(map(bool, self._waiting)), bool)

    def take(self, user: int, bits: int) -> Cargo:
        cargo, waiting = [], self._waiting[user]
        while bits and waiting:
            file = self._files[waiting[0]]
            part = min(bits, file.unsent)
            cargo.append((waiting[0], part))
            bits, file.unsent = bits - part, file.unsent - part
            self.taken[user] += part
            if not file.unsent:
                del waiting[0]
        return cargo

    def settle(self, user: int, cargo: Cargo, has_arrived: bool) -> None:
        super().settle(user, cargo, has_arrived)
        for number, bits in cargo:
            file = self._files[number]
            file.delivered += bits * has_arrived
            file.dropped += bits * (not has_arrived)
            file.settled_s = max(file.settled_s, self._now_s)

    def counts(self, held_bits: int) -> dict[str, int]:
        files = self._files
        return {
            "bits_offered": len(files) * self._file_bits,
            "bits_delivered": sum(file.delivered for file in files),
            "bits_dropped": sum(file.dropped for file in files),
            "bits_queued": sum(file.unsent for file in files) + held_bits,
        }

    def outcome(self) -> dict[str, Any]:
        files = self._files[len(self._arrivals.owners(range(self._warmup))) :]
        is_finished = np.array([file.delivered + file.dropped == self._file_bits for file in files], bool)
        ends_s = np.where(is_finished, [file.settled_s for file in files], self._end_s)
        delivered = np.array([file.delivered for file in files], np.int64)
        return {
            "file_mbps": delivered / (ends_s - [file.arrived_s for file in files]) / 1e6,
            "unfinished_files": int((~is_finished).sum()),
        }

    def state(self) -> Any:
        files = [(f.arrived_s, f.unsent, f.delivered, f.dropped, f.settled_s) for f in self._files]
        return files, self._waiting, self._end_s

    def restore(self, state: Any) -> None:
        files, self._waiting, self._end_s = state
        self._files = [File(*file) for file in files]
