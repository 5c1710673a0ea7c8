"""What an unfinished run keeps on disk.

Each run has a file of slot records, which only grows, and a checkpoint, which is replaced as a whole. The
checkpoint says how much of the records belongs to it, so a kill between the two writes loses nothing.
"""

import json
import shutil
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from cellfp.base.codec import pack, unpack
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.coordinator.runtimes.engine import Report
from cellfp.errors import InputError
from cellfp.results.files import FORMAT, PROGRESS, replacing, write_whole

MANIFESTS = "manifest.json", "manifest.spare.json"  # all runs depend on it, so it is kept twice
MANIFEST_KEYS = {"name", "sweep", "warnings", "scenario"}
KINDS = "records", "checkpoint"  # of a run's files, in the order of writing
BLOCK_BYTES = 2**20
Outcome = dict[str, Any]


class Checkpoint(NamedTuple):
    slots_done: int = 0
    state: bytes | None = None
    outcome: Outcome | None = None
    records_bytes: int = 0
    records_checksum: int = 0
    revision: str = ""  # of what played it


class Checkpoints:
    def __init__(self, run_folder: Path) -> None:
        self.folder = run_folder / PROGRESS
        self._records_so_far: dict[int, tuple[int, int]] = {}  # length and checksum

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        for name in MANIFESTS:
            write_whole(self.folder / name, json.dumps({"format": FORMAT} | manifest))

    def manifest(self) -> dict[str, Any] | None:
        """None if both copies are lost."""
        if not self.folder.is_dir():
            raise InputError(f"{self.folder.parent} holds no run that can be resumed. Start it anew.")
        for name in MANIFESTS:
            try:
                manifest: dict[str, Any] = json.loads((self.folder / name).read_bytes())
                is_newer = manifest["format"] > FORMAT
            except (OSError, ValueError, KeyError, TypeError):
                continue
            if is_newer:
                raise InputError(f"{self.folder / name} was written by a newer cellfp. Upgrade to resume it.")
            if manifest.keys() >= MANIFEST_KEYS:
                return manifest
        return None

    def is_empty(self) -> bool:
        """Whether the run has begun, but no work is saved yet."""
        return self.folder.is_dir() and not any(self.folder.glob("run-*"))

    def save(self, report: Report, revision: str) -> None:
        length, checksum = self._records_so_far.get(report.number, (0, 0))
        added = b"".join(map(pack, report.records))
        with self._path(report.number, "records").open("ab") as file:
            file.truncate(length)
            file.write(added)
        so_far = self._records_so_far[report.number] = length + len(added), zlib.crc32(added, checksum)
        # The state can be a large part of the memory, so it is written without a copy.
        fields = Checkpoint(report.slots_done, None, report.outcome, *so_far, revision)
        content = [msgpack.Packer().pack_array_header(len(fields)), *map(pack, fields)]
        if report.state:
            content[2:3] = _binary_header(len(report.state)), report.state
        checksum = reduce(lambda before, part: zlib.crc32(part, before), content, 0)
        head = pack([FORMAT, checksum, None])[:-1] + _binary_header(sum(map(len, content)))
        # Too frequent to wait for the disk. The checksums show what a power cut has spoilt.
        with (
            replacing(self._path(report.number, "checkpoint"), durably=False) as path,
            path.open("wb") as file,
        ):
            file.writelines([head, *content])

    def recover(self, number: int) -> Checkpoint | None:
        """Where the run stands, or None if its files are damaged."""
        if not self._path(number, "checkpoint").exists():
            return Checkpoint()
        try:
            checkpoint = self._read(number)
            checksum = 0
            for block in self._blocks(number, checkpoint.records_bytes):
                checksum = zlib.crc32(block, checksum)
        except (OSError, ValueError, TypeError):
            return None
        if checksum != checkpoint.records_checksum:
            return None
        self._records_so_far[number] = checkpoint.records_bytes, checksum
        return checkpoint

    def forget(self, number: int) -> None:
        """The run starts again, and its next report replaces its files."""
        self._records_so_far.pop(number, None)

    def give(self, number: int, stem: Path) -> None:
        """Leave a finished run's files under this name too."""
        for kind in KINDS:
            source, target = self._path(number, kind), stem.with_suffix(f".{kind}")
            target.unlink(missing_ok=True)
            try:
                target.hardlink_to(source)
            except OSError:  # not every file system has links
                shutil.copyfile(source, target)

    def take(self, number: int, stem: Path) -> bool | None:
        """Copy what `give` left, unless the run has begun. False if that is damaged; None without it."""
        if self._path(number, "checkpoint").exists() or not stem.with_suffix(".checkpoint").exists():
            return None
        with suppress(FileNotFoundError):
            for kind in KINDS:
                with replacing(self._path(number, kind), durably=False) as path:
                    shutil.copyfile(stem.with_suffix(f".{kind}"), path)
        if (checkpoint := self.recover(number)) and checkpoint.outcome:
            return True
        for kind in KINDS:
            self._path(number, kind).unlink(missing_ok=True)
        return False

    def outcome(self, number: int) -> Outcome:
        outcome = self._read(number).outcome
        assert outcome is not None, "the run is not finished"
        return outcome

    def records(self, number: int) -> Iterator[SlotRecord]:
        unpacker = msgpack.Unpacker(max_buffer_size=0)
        for block in self._blocks(number, self._records_so_far[number][0]):
            unpacker.feed(block)
            yield from unpacker

    def _read(self, number: int) -> Checkpoint:
        _, checksum, content = msgpack.unpackb(self._path(number, "checkpoint").read_bytes())
        if zlib.crc32(content) != checksum:
            raise ValueError("the checksum does not match")
        return Checkpoint(*unpack(content))

    def _blocks(self, number: int, length: int) -> Iterator[bytes]:
        with self._path(number, "records").open("rb") as file:
            for start in range(0, length, BLOCK_BYTES):
                yield file.read(min(BLOCK_BYTES, length - start))

    def _path(self, number: int, kind: str) -> Path:
        return self.folder / f"run-{number}.{kind}"


def _binary_header(length: int) -> bytes:
    """msgpack's, in its widest form."""
    return b"\xc6" + length.to_bytes(4, "big")
