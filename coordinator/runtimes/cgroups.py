"""The memory that Linux's control groups leave to this process: its job's, its container's, and any above."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROCESS = Path("/proc/self")
# For versions 2 and 1: the files of the limit and the usage, and how memory.stat's totals begin.
FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def room_bytes() -> float:
    try:
        return min((_room_in(group, kind) for group, kind in _groups()), default=math.inf)
    except (OSError, ValueError):
        return math.inf


def _groups() -> Iterator[tuple[Path, str]]:
    own = {}
    for line in (PROCESS / "cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in (PROCESS / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in own:
            # A container mounts only its own part of the tree.
            root, place = mount.split()[3:5]
            below = own[kind].relative_to(root) if own[kind].is_relative_to(root) else Path()
            yield from ((place / group, kind) for group in (below, *below.parents))


def _room_in(group: Path, kind: str) -> float:
    limit, usage, total = FILES[kind]
    room = math.inf
    with suppress(OSError, ValueError):  # "max" is no limit
        room = int((group / limit).read_text())
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        cached = sum(int(counts.get(f"{total}{age}_file", 0)) for age in ("active", "inactive"))
        room -= int((group / usage).read_text()) - cached  # the kernel gives cached files up on demand
    return room
