"""A new study takes the runs of a finished one."""

import shutil

import numpy as np
import pytest
from small_runs import SMALL, facts, fault, random_channels, run_small, write_algorithm

import cellfp
from cellfp.coordinator.runtimes.hosting import Hosting
from cellfp.study import revisions

FIRST = {"drops": 2, "scheduling.algorithms": ["fp", "local"]} | fault("crash", station=1)
GROWN = FIRST | {"drops": 3, "scheduling.algorithms": ["wmmse", "fp", "local"], "title": "More"}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("runtime", ["inline", pytest.param("ray", marks=pytest.mark.ray)])
def test_a_drop_and_an_algorithm_more_play_only_the_new_runs(runtime, monkeypatch):
    first, fresh, played, run = run_small(FIRST), run_small(GROWN), [], Hosting.run
    before = contents(first.folder)

    def watched(hosting, jobs, *rest):
        played.extend((job.plan.algorithm, job.plan.drop.drop) for job in jobs)
        return run(hosting, jobs, *rest)

    monkeypatch.setattr(Hosting, "run", watched)
    grown = run_small(GROWN | {"runtime.stations_per_actor": 7}, runtime, reuse=first.folder)
    assert sorted(played) == sorted(2 * [("wmmse", 0), ("wmmse", 1), ("wmmse", 2), ("fp", 2), ("local", 2)])
    assert contents(first.folder) == before and grown.summary == fresh.summary
    for table in fresh.folder.glob("*.csv"):
        assert (grown.folder / table.name).read_bytes() == table.read_bytes()
    assert facts(run_small(GROWN, reuse=grown.folder))["reused_runs"] == 18


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"seed": 2}, 0),
        ({"radio.shadowing": "7 dB"}, 0),
        ({"scheduling.rounds": 3}, 4),
        ({"backhaul.latency": "1 ms"}, 4),
        ({"faults.0.station": 2}, 4),
        ({"faults": [], "record.impact": False}, 4),
    ],
)
def test_a_changed_key_reuses_nothing_that_it_touches(change, reused):
    first = run_small(FIRST)
    again = run_small(FIRST | change, reuse=first.folder)
    assert facts(again)["reused_runs"] == reused and again.summary == run_small(FIRST | change).summary


def test_files_code_and_revisions_count_by_what_they_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_algorithm(tmp_path, 0.5)
    for name, seed in (("a.npy", 1), ("moved.npy", 1), ("other.npy", 2)):
        np.save(name, random_channels(seed, 2, 8, 2, 2))
    keys = {"channels": {"file": "a.npy", "axes": "station user rx tx"}, "radio.max_power": "-169 dBm/Hz"}
    keys |= {"scheduling.algorithms": ["mysched:Scaled", "local"]}
    first = run_small(keys)

    def reused(more):
        return facts(run_small(keys | more, reuse=first.folder))["reused_runs"]

    assert [reused({"channels.file": name}) for name in ("moved.npy", "other.npy")] == [2, 0]
    write_algorithm(tmp_path, 0.25)
    assert reused({}) == 1
    monkeypatch.setitem(revisions.REVISIONS, "local", (99, revisions.REVISIONS["local"][1]))
    assert reused({}) == 0


def test_a_folder_that_holds_too_little_is_played_again_and_says_so(tmp_path):
    first = run_small()
    (records,) = (first.folder / "played").glob("*.records")
    records.write_bytes(records.read_bytes()[:-9])
    with pytest.warns(cellfp.CellfpWarning, match="1 cannot be read"):
        assert cellfp.run(SMALL, runtime="inline", reuse=first.folder).summary == first.summary
    shutil.rmtree(first.folder / "played")
    with pytest.warns(cellfp.CellfpWarning, match="holds too little to be reused"):
        assert cellfp.run(SMALL, runtime="inline", reuse=first.folder).summary == first.summary
    with pytest.raises(cellfp.InputError, match="not the folder of a run"):
        cellfp.run(SMALL, out=tmp_path / "new", reuse=tmp_path)
    assert not (tmp_path / "new").exists()
