"""What the command shows while it runs, and when it checks a scenario."""

import math
import time
from collections import deque
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress
from rich.text import Text

from cellfp.api.running import Observer
from cellfp.command.rounds_view import RoundsView
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.coordinator.runtimes.hosting import Hosting
from cellfp.results.words import counted
from cellfp.study.experiment import Experiment

LEAST_SPAN_S = 1.5  # over which a pace is taken; the reports of one turn come together
FRAMES_PER_S = 2  # runs report no more often
PLAIN_LINE_EVERY_S = 5.0  # at most


def describe(experiment: Experiment, hosting: Hosting) -> str:
    scenario, cases = experiment.scenario, experiment.cases
    network = [
        counted([c.inputs.stations for c in cases], "cell"),
        counted([c.inputs.users for c in cases], "user"),
    ]
    antennas = ", ".join(dict.fromkeys(f"{c.inputs.rx}x{c.inputs.tx}" for c in cases))
    points = [point.scenario for point in experiment.points]
    work = [counted([p.drops for p in points], "drop"), counted([p.slots for p in points], "slot")]
    if any(warmups := [p.warmup for p in points]):
        work[-1] += f" after {counted(warmups, 'warm-up slot')}"
    if rounds := [plan.rounds for plan in experiment.plans if plan.has_rounds]:
        work.append(counted(rounds, "round"))
    lines = [
        f"{experiment.loaded.name}: {', '.join(network)}, {antennas} antennas",
        f"  {', '.join(scenario.scheduling.algorithms)}: {', '.join(work)}",
    ]
    if scenario.sweep:
        lines.append(f"  sweep of {', '.join(scenario.sweep)}: {counted(len(points), 'point')}")
    if scenario.precision:
        lines.append(f"  fewer drops if they reach a precision of ±{scenario.precision:g}")
    if scenario.faults:
        lines.append(f"  faults: {', '.join(fault.kind for fault in scenario.faults)}")
    if controls := len(experiment.plans) - experiment.first_control:
        lines.append(f"  {counted(controls, 'run')} without the faults, to compare with")
    _, actors = hosting.actors()
    if hosting.runtime == "inline":
        where = "inline, as Ray tasks" if hosting.address else "inline"
    elif (groups := hosting.groups_for(experiment.plans)) > 1:
        where = f"on up to {groups:,} groups of {counted(actors, 'Ray actor')}"
    else:
        where = f"on {counted(actors, 'Ray actor')}"
    return "\n".join([*lines, f"  {counted(len(experiment.plans), 'run')} {where}"])


class ProgressBar(Observer):
    """On standard error. Where that is no terminal, a few plain lines."""

    def __init__(self, hosting: Hosting, is_beside_answer: bool = False) -> None:
        self._hosting, self._is_beside_answer = hosting, is_beside_answer
        # Prints users' text as it is, and never breaks a path across lines.
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = BarColumn(20), "{task.description}"
        self._bar = Progress(*columns, console=self._console)
        self._task = self._bar.add_task("")
        self._rounds = RoundsView()
        self._is_plain = not self._console.is_terminal or self._console.is_dumb_terminal
        self._live = Live(
            console=self._console, transient=True, refresh_per_second=FRAMES_PER_S, get_renderable=self._frame
        )
        self._printed_at, self._has_named_actors = -math.inf, False
        self._total = self._runs = self._tenths = 0
        self._seen: deque[tuple[float, int]] = deque()  # when, and the slots that were still to play
        self._first_to_play: int | None = None
        self.folder: Path | None = None

    def begin(self, experiment: Experiment, folder: Path) -> None:
        self.folder, self._total = folder, sum(plan.slots for plan in experiment.plans)
        self._runs = len(experiment.plans)
        self._console.print(describe(experiment, self._hosting))
        self._bar.update(self._task, total=self._total)
        if not self._is_plain:
            self._live.start()

    def hear(self, plan: Plan, records: Sequence[SlotRecord]) -> None:
        if self._is_plain and self._hosting.runtime == "ray" and not self._has_named_actors:
            self._has_named_actors = True
            self.say(self._actors())
        if plan.has_rounds and records:
            self._rounds.add(plan.algorithm, records)

    def advance(self, slots_done: int, runs_done: int, slots_to_play: int) -> None:
        if self._first_to_play is None:
            self._rounds.lacks_earlier_slots = slots_done > 0
        parts = [f"{slots_done:,} of {self._total:,} slots", f"{runs_done:,} of {counted(self._runs, 'run')}"]
        if self._hosting.nodes_at_work:
            parts.append(f"{counted(self._hosting.nodes_at_work, 'node')} at work")
        if left := self._time_left(slots_to_play):
            parts.append(f"{'at most' if self._hosting.may_stop_early else 'about'} {left} left")
        self._bar.update(self._task, completed=slots_done, description=", ".join(parts))
        if self._is_plain:
            self._print_plainly(10 * slots_done // self._total, ", ".join(parts))
        if slots_done == self._total:
            self.close()

    def _print_plainly(self, tenths: int, progress: str) -> None:
        now = time.monotonic()
        if tenths > self._tenths and (tenths == 10 or now - self._printed_at >= PLAIN_LINE_EVERY_S):
            self._tenths, self._printed_at = tenths, now
            self.say("\n".join([progress, *self._rounds.lines(only_new=tenths < 10)]))

    def _frame(self) -> Group:
        """Drawn by a thread of its own, so that the actors show while they start."""
        actors = [Text(self._actors())] if self._hosting.runtime == "ray" else []
        return Group(*actors, *self._rounds.tables(self._console.encoding), self._bar.get_renderable())

    def _actors(self) -> str:
        up, wanted = self._hosting.actors()
        return f"Stations' Ray actors: {up:,} of {wanted:,} up"

    def _time_left(self, to_play: int) -> timedelta | None:
        """At the pace of the later half of the work since this command began, so without its start-up."""
        now, seen = time.monotonic(), self._seen
        if self._first_to_play is None:
            self._first_to_play = to_play
            return None
        seen.append((now, to_play))
        half = (self._first_to_play + to_play) / 2
        while (
            len(seen) > 1
            and now - seen[1][0] >= LEAST_SPAN_S
            and (seen[1][1] >= half or seen[1][0] - seen[0][0] < 0.1)
        ):
            seen.popleft()
        since, before = seen[0]
        if now - since < LEAST_SPAN_S or before == to_play:
            return None
        return timedelta(seconds=round(to_play * (now - since) / (before - to_play)))

    def conclude(self, finding: str) -> None:
        if not self._is_beside_answer:  # which has it among its caveats
            self.warn(finding)

    def say(self, message: str) -> None:
        self._console.print(message)

    def warn(self, message: str) -> None:
        self._console.print(Text.assemble(("warning: ", "bold yellow"), message))

    def close(self) -> None:
        self._live.stop()
