"""The time left that the command prints, on a clock that ticks with the slots that are played."""

import re
from types import SimpleNamespace

from cellfp.api.running import execute, prepare
from cellfp.command import console
from cellfp.coordinator.runtimes import engine
from cellfp.coordinator.runtimes.hosting import Hosting
from cellfp.coordinator.runtimes.inline import Inline


def test_it_leaves_out_the_start_up_and_the_runs_that_are_copied(tmp_path, monkeypatch, capsys):
    clock, play_slot = SimpleNamespace(now=0.0), engine.play_slot

    def slow_slot(runs, runtime):
        clock.now += 1 if clock.now else 100
        return play_slot(runs, runtime)

    def inline(self, jobs):
        for job in jobs:
            yield from engine.drive([job], Inline(), 0)

    monkeypatch.setattr(engine, "play_slot", slow_slot)
    monkeypatch.setattr(Hosting, "_inline", inline)
    for module in (console, engine):  # the length of a turn goes by the clock too
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    keys = {"drops": 1, "slots": 10, "scheduling.algorithms": ["local", "pipelined"]}
    experiment, _ = prepare(keys | {"sweep": {"backhaul.latency": ["1 ms", "2 ms", "3 ms"]}}, {}, None, False)
    hosting = experiment.hosting("inline", None)
    execute(experiment, hosting, tmp_path, False, console.ProgressBar(hosting), False)
    printed = re.findall(r"(\d+) of 60 slots.* 0:00:(\d+) left", capsys.readouterr().err)
    later = [(int(done), int(left)) for done, left in printed if int(done) > 30]
    assert len(later) >= 3 and printed[0] == ("6", "34")
    assert [left for _, left in later] == [60 - done for done, _ in later]
