"""This checkout beside an earlier release, which git supplies: a slot of `uma`, its memory, and a first run.

python -m benchmarks.release [slots | memory | first_run]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cellfp.coordinator.runtimes.ray_session import ONE_THREAD

RELEASE, HERE = "742577c", Path(__file__).parents[1]
# Algorithm, station antennas and subbands.
ROWS = [("pipelined", 4, 4), ("local", 4, 4), *(("pipelined", antennas, 1) for antennas in (4, 16, 64))]
WARM_UP, TURNS, SLOTS = 30, 11, 30  # the turns span one window of the rays, and so pay for one
# Both versions run these. The first plays as many slots as it reads, and prints their CPU seconds.
PLAYER = """
import json, sys, time
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment
runs, runtime = {0: Run(Experiment(load_scenario(sys.argv[1], json.loads(sys.argv[2]))).plans[0])}, Inline()
for line in sys.stdin:
    began = time.process_time()
    for _ in range(int(line)):
        play_slot(runs, runtime)
    print(time.process_time() - began, flush=True)
"""
PEAK = """
import json, resource, sys, warnings, cellfp
warnings.simplefilter("ignore")
cellfp.run(sys.argv[1], json.loads(sys.argv[2]), "inline")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


def uma(release: Path, algorithm: str, antennas: int, subbands: int, slots: int) -> list[str]:
    """The release's own scenario, on fibre."""
    keys = {
        "scheduling.algorithms": [algorithm],
        "radio.station_antennas": antennas,
        "radio.subbands": subbands,
    }
    once = {"drops": 1, "slots": slots, "sweep": {"backhaul.preset": ["fibre"]}}
    return [str(release / "scenarios" / "uma.toml"), json.dumps(keys | once)]


def start(tree: Path, arguments: list[str], variables: dict[str, str]) -> Any:
    environment = os.environ | variables | {"PYTHONPATH": str(tree)}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], cwd=tree, env=environment, **pipes)


def slots(release: Path) -> None:
    print(f"{'CPU ms a slot':40}{RELEASE:>9}{'now':>9}{'times as fast':>15}")
    for algorithm, antennas, subbands in ROWS:
        arguments = ["-c", PLAYER, *uma(release, algorithm, antennas, subbands, 10**5)]
        with ExitStack() as stack:
            players = [stack.enter_context(start(tree, arguments, ONE_THREAD)) for tree in (release, HERE)]
            turns = [[_seconds(player, count) for player in players] for count in [WARM_UP, *[SLOTS] * TURNS]]
        then, now = (1e3 * sum(own) / (SLOTS * TURNS) for own in zip(*turns[1:], strict=True))
        label = f"{algorithm}, {antennas} antennas, {subbands} subbands"
        print(f"{label:40}{then:9.1f}{now:9.1f}{then / now:15.1f}", flush=True)


def memory(release: Path) -> None:
    for algorithm in ("local", "pipelined"):
        arguments = ["-c", PEAK, *uma(release, algorithm, 64, 16, 2)]
        then, now = (
            int(start(tree, arguments, ONE_THREAD).communicate()[0]) / 1e9 for tree in (release, HERE)
        )
        print(
            f"{algorithm}, 64 antennas, 16 subbands: {then:.2f} GB then, {now:.2f} GB now, {now / then:.2f}"
        )


def first_run(release: Path) -> None:
    """The release's quickstart on Ray, to the end of its report: with no kernel compiled, and again."""
    with tempfile.TemporaryDirectory() as folder:
        for label in ("first", "again", "once more"):
            seconds = []
            for number, tree in enumerate((release, HERE)):
                scenario, out = release / "scenarios" / "quickstart.toml", f"{folder}/{label}-{number}"
                began, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": f"{folder}/kernels-{number}"}
                command = start(tree, ["-m", "cellfp", "run", str(scenario), "--out", out], cache)
                assert "Report:" in command.communicate()[0]
                seconds.append(time.perf_counter() - began)
            print(f"{label}: {seconds[0]:.0f} s then, {seconds[1]:.0f} s now, {seconds[1] / seconds[0]:.2f}")


def _seconds(player: Any, count: int) -> float:
    print(count, file=player.stdin, flush=True)
    return float(player.stdout.readline())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for part in (slots, memory, first_run):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(release))
