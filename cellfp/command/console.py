"""What the command shows while it runs, and when it checks a scenario."""

from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.text import Text

from cellfp.api.running import Observer
from cellfp.coordinator.runtimes.hosting import Hosting
from cellfp.report.words import counted
from cellfp.study.experiment import Experiment


def describe(experiment: Experiment, hosting: Hosting) -> str:
    scenario, cases = experiment.scenario, experiment.cases
    network = [
        counted([c.inputs.stations for c in cases], "cell"),
        counted([c.inputs.users for c in cases], "user"),
    ]
    antennas = ", ".join(dict.fromkeys(f"{c.inputs.rx}x{c.inputs.tx}" for c in cases))
    points = [point.scenario for point in experiment.points]
    work = [counted([p.drops for p in points], "drop"), counted([p.slots for p in points], "slot")]
    work += [counted([p.scheduling.rounds for p in points], "round")]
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
    actors = -(-hosting.stations // hosting.stations_per_actor)
    where = "inline" if hosting.runtime == "inline" else f"on {counted(actors, 'Ray actor')}"
    return "\n".join([*lines, f"  {counted(len(experiment.plans), 'run')} {where}"])


class ProgressBar(Observer):
    """On standard error. Where that is no terminal, a line for each tenth."""

    def __init__(self, hosting: Hosting) -> None:
        self._hosting = hosting
        # Prints users' text as it is, and never breaks a path across lines.
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = "Slots", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        self._bar = Progress(
            *columns, console=self._console, transient=True, disable=not self._console.is_terminal
        )
        self._task = self._bar.add_task("")
        self._total = self._tenths = 0
        self.folder: Path | None = None

    def begin(self, experiment: Experiment, folder: Path) -> None:
        self.folder, self._total = folder, sum(plan.slots for plan in experiment.plans)
        self._console.print(describe(experiment, self._hosting))
        self._bar.update(self._task, total=self._total)
        self._bar.start()

    def advance(self, slots_done: int) -> None:
        self._bar.update(self._task, completed=slots_done)
        if self._bar.disable and 10 * slots_done // self._total > self._tenths:
            self._tenths = 10 * slots_done // self._total
            self._console.print(f"{slots_done:,} of {self._total:,} slots")
        if slots_done == self._total:
            self.close()

    def say(self, message: str) -> None:
        self._console.print(message)

    def warn(self, message: str) -> None:
        self._console.print(Text.assemble(("warning: ", "bold yellow"), message))

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()
