import errno
import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import stats
from small_runs import SMALL, digests, entry, random_channels, run_small

import cellfp
from cellfp.coordinator.runtimes import hosting, memory
from cellfp.results.checkpoints import Checkpoints

TWO = {"drops": 3, "scheduling.algorithms": ["fp", "wmmse"], "sweep": {"backhaul.loss": ["0%", "60%"]}}


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


def test_the_summary_follows_from_the_tables():
    result = run_small(TWO)
    first, wmmse, lossy, _ = result.summary["results"]
    rates = result.rates_mbps("fp")
    assert first["log_utility_by_drop"] == pytest.approx(np.log(np.maximum(rates, 1e-3)).sum(axis=1))
    assert first["rate_p10_mbps"] == pytest.approx(np.percentile(rates, 10))
    assert first["starved_users"] == (rates < 1e-3).sum()
    for name, column, key in (
        ("slots", "bytes_sent", "bytes_sent"),
        ("links", "dropped", "messages_dropped"),
    ):
        table = result.table(name)
        assert table[column][(table["algorithm"] == "fp") & (table["point"] == 1)].sum() == lossy[key] > 0
    assert first["bytes_vs_wmmse"] == first["bytes_sent"] / wmmse["bytes_sent"]
    for paired, other in (
        (wmmse["log_utility_vs_first_algorithm"], wmmse),
        (lossy["log_utility_vs_first_point"], lossy),
    ):
        interval = stats.ttest_rel(
            other["log_utility_by_drop"], first["log_utility_by_drop"]
        ).confidence_interval()
        middle, half = paired["difference"], paired["ci95"]
        assert (middle - half, middle + half) == pytest.approx(interval)


def test_a_folder_opens_again_and_its_scenario_gives_the_same_results(tmp_path):
    result = run_small(TWO, out=tmp_path / "first")
    assert cellfp.load(tmp_path / "first").summary == result.summary
    again = cellfp.run(tmp_path / "first" / "scenario.toml", runtime="inline")
    assert [digest for *_, digest in digests(again)] == [digest for *_, digest in digests(result)]
    assert not (tmp_path / "first" / "progress").exists()


def test_more_drops_or_algorithms_move_no_other_result():
    few, more = run_small().summary["results"][0], run_small(TWO).summary["results"][0]
    assert few["log_utility_by_drop"] == more["log_utility_by_drop"][:1]
    assert len(set(more["log_utility_by_drop"])) == 3


def test_a_folder_is_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for out, cause in ((tmp_path, "never overwritten"), (tmp_path / "notes.txt" / "below", "cannot write")):
        with pytest.raises(cellfp.InputError, match=cause):
            run_small(out=out)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_disk_without_room_is_found_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(10**9, 10**9, 10**6))
    with pytest.raises(cellfp.InputError, match="1 MiB free"):
        run_small(out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_disk_that_fills_loses_no_finished_work(tmp_path, interrupt):
    with pytest.raises(cellfp.RunError, match=r"No space left.*--resume"):
        interrupt(8, OSError(errno.ENOSPC, "No space left on device"), TWO, tmp_path / "run")
    with pytest.raises(cellfp.InputError, match="not finished"):
        cellfp.load(tmp_path / "run")
    resumed, whole = cellfp.run(tmp_path / "run", runtime="inline", resume=True), run_small(TWO)
    assert resumed.summary == whole.summary and tables(resumed.folder) == tables(whole.folder)
    assert json.loads((tmp_path / "run" / "runtime.json").read_text())["resumed_after_slots"] == 7


@pytest.mark.parametrize("damaged", ["run-0.checkpoint", "run-0.records"])
def test_a_damaged_checkpoint_costs_only_its_run(tmp_path, interrupt, damaged):
    with pytest.raises(KeyboardInterrupt):
        interrupt(6, KeyboardInterrupt(), TWO, tmp_path / "run")
    path = tmp_path / "run" / "progress" / damaged
    path.write_bytes(path.read_bytes()[:-9])
    with (tmp_path / "run" / "progress" / "run-1.records").open("ab") as file:
        file.write(b"half a record")
    with pytest.warns(cellfp.CellfpWarning, match="run 0 is damaged"):
        resumed = cellfp.run(SMALL | TWO, runtime="inline", out=tmp_path / "run", resume=True)
    whole = run_small(TWO)
    assert resumed.summary == whole.summary and tables(resumed.folder) == tables(whole.folder)


def test_a_run_is_not_resumed_on_other_input(tmp_path, interrupt):
    np.save(tmp_path / "h.npy", 1e-6 * random_channels(1, 2, 4, 2, 2))
    keys = {
        "layout": None,
        "radio": None,
        "channels": {"file": str(tmp_path / "h.npy"), "axes": "station user rx tx"},
    }
    with pytest.raises(KeyboardInterrupt):
        interrupt(2, KeyboardInterrupt(), keys, tmp_path / "run")
    with pytest.raises(cellfp.InputError, match="other values of seed"):
        cellfp.run(tmp_path / "run", {"seed": 2}, "inline", resume=True)
    np.save(tmp_path / "h.npy", 1e-6 * random_channels(2, 2, 4, 2, 2))
    with pytest.raises(cellfp.InputError, match="has changed"):
        cellfp.run(tmp_path / "run", runtime="inline", resume=True)
    np.save(tmp_path / "h.npy", 1e-6 * random_channels(1, 2, 4, 2, 2))
    assert cellfp.run(tmp_path / "run", runtime="inline", resume=True).summary == run_small(keys).summary


def test_a_grid_resumes_in_its_own_order_although_toml_puts_tables_last(tmp_path, interrupt):
    poor = dict.fromkeys(("loss", "duplication", "reordering", "corruption"), "10%")
    poor |= dict.fromkeys(("latency", "jitter", "deadline"), "2 ms")  # too long for one line of TOML
    keys = {"sweep": {"backhaul": [{"loss": "0%"}, poor], "seed": [1, 2]}}
    with pytest.raises(KeyboardInterrupt):
        interrupt(8, KeyboardInterrupt(), keys, tmp_path / "run")
    resumed, whole = cellfp.run(tmp_path / "run", runtime="inline", resume=True), run_small(keys)
    assert resumed.summary == whole.summary and tables(resumed.folder) == tables(whole.folder)
    assert run_small(keys, out=tmp_path / "run", resume=True).summary == whole.summary


@pytest.mark.parametrize(
    ("error", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), cellfp.InputError)],
)
def test_a_run_that_ends_before_it_could_be_resumed_leaves_its_folder_free(
    tmp_path, monkeypatch, error, raised
):
    monkeypatch.setattr(Checkpoints, "write_manifest", Mock(side_effect=error))
    with pytest.raises(raised):
        run_small(out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_run_without_a_folder_promises_no_resuming(interrupt):
    with pytest.raises(cellfp.RunError, match=r"No space.*Nothing is kept"):
        interrupt(2, OSError(errno.ENOSPC, "No space left on device"), {}, None)


def test_a_damaged_summary_does_not_cost_the_checkpoints(tmp_path, interrupt):
    with pytest.raises(KeyboardInterrupt):
        interrupt(2, KeyboardInterrupt(), {}, tmp_path)
    (tmp_path / "summary.json").touch()
    with pytest.raises(cellfp.InputError, match="damaged"):
        cellfp.run(tmp_path, runtime="inline", resume=True)
    assert (tmp_path / "progress" / "run-0.checkpoint").exists()


def test_a_warning_names_the_users_own_line():
    with pytest.warns(cellfp.CellfpWarning, match="radio.carrier") as caught:
        cellfp.run(SMALL | {"radio.carrier": "3 GHz"}, runtime="inline")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("budget", ["3 ms", "5 ms", "7 ms", "9 ms"])
def test_a_round_that_is_cut_short_does_not_inflate_the_scalars_of_a_round(budget):
    keys = {"scheduling.algorithms": ["wmmse"], "backhaul.latency": "2 ms", "scheduling.time_budget": budget}
    assert entry(keys)["scalars_per_link_round"] == pytest.approx(4 * (1 + 2 * 2 + 2 * 2))


def test_worker_processes_give_the_same_results(tmp_path, monkeypatch):
    monkeypatch.setattr(hosting, "ALONE_S", 0)
    shared = run_small(TWO | {"runtime.processes": 2})
    assert json.loads((shared.folder / "runtime.json").read_text())["processes"] == 2
    alone = run_small(TWO)
    assert shared.summary == alone.summary and tables(shared.folder) == tables(alone.folder)


def test_a_run_that_cannot_fit_is_refused_with_a_packing_that_does(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 3 * 2**30)
    with pytest.raises(cellfp.InputError, match=r"stations_per_actor = (\d+)") as refusal:
        run_small({"layout.cells": 61}, "ray")
    packing = int(str(refusal.value).split("= ")[1].split()[0])
    need = memory.Need(1e6, 1e6)
    assert hosting.Hosting("ray", None, 61, need, packing).runs_that_fit() > 0
    with pytest.raises(cellfp.InputError, match="fewer cells"):
        run_small({"layout.cells": 1027, "layout.users_per_cell": 30})


def test_a_failing_report_loses_no_result(tmp_path, monkeypatch):
    def fail(_):
        raise cellfp.InputError("no report")

    monkeypatch.setattr("cellfp.report.page.write_report", fail)
    with pytest.raises(cellfp.InputError, match="no report"):
        run_small(out=tmp_path)
    assert cellfp.load(tmp_path).summary == run_small().summary and (tmp_path / "scenario.toml").exists()


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 2}')
    with pytest.raises(cellfp.InputError, match="newer cellfp"):
        cellfp.load(tmp_path)
