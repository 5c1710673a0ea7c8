"""Folders that cellfp 0.1.0 wrote open, whole, in every later release.

Never write `format-1/` anew: if a test here fails, users' folders have stopped working too. A new format gets
a folder beside it. Only the report, the lock and the manifest's list of absolute folders were taken out.
"""

import json
import shutil
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from scipy.special import j0
from small_runs import small_plan

import cellfp
from cellfp.coordinator.runtimes.engine import Job, drive
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.backhaul.taps.ledger import BYTES, IN_FLIGHT
from cellfp.network.radio.fading import Fading
from cellfp.report.page import write_report
from cellfp.study.revisions import REVISIONS, revision_of

STORED = Path(__file__).with_name("format-1")
# Newly played slots may round differently on another processor, or with other libraries.
CLOSE = 1e-6

pytestmark = pytest.mark.filterwarnings("error::cellfp.CellfpWarning")


@pytest.fixture
def finished(tmp_path):
    """FP and WMMSE on two drops of two slots, with a crash, at two rates of loss."""
    return cellfp.load(shutil.copytree(STORED / "finished", tmp_path / "run"))


class FirstOrderFading(Fading):
    """How that release moved users. With it, the rest of its run shows whether every state came back."""

    def _read(self, slot, after_s):
        channels, interval_s = self.drop.first_channels, self._radio.slot_interval
        steps = [(interval_s, "fading", step) for step in range(1, slot + 1)]
        for delay_s, *place in steps + [(after_s, "ageing", slot)] * bool(after_s):
            kept = j0(2 * np.pi * self._radio.doppler_hz * delay_s)
            channels = kept * channels + np.sqrt(1 - kept**2) * self.drop.rayleigh(*place)
        return channels[None]


def without_new_clock():
    """Runs that it touches are played again. Here they go on, to show that every state comes back."""
    return patch.dict(REVISIONS, {"one queue and one clock": (1, lambda _: False)})


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """Of five slots, WMMSE had played all, FP and priced three, and uncoordinated none.

    At the checkpoints a station is down and forgotten, packets are in flight, and priced has memories.
    """
    folder = shutil.copytree(STORED / "interrupted", tmp_path_factory.mktemp("stored") / "run")
    with patch("cellfp.network.radio.air.fading_of", FirstOrderFading), without_new_clock():
        return cellfp.run(folder, {"runtime.processes": 1}, runtime="inline", resume=True)


def of(result, table, column, algorithm):
    columns = result.table(table)
    return columns[column][columns["algorithm"] == algorithm].tolist()


def test_the_summary_of_a_finished_run(finished):
    keys = ("algorithm", "sweep", "log_utility", "bytes_sent", "messages_dropped")
    assert [tuple(entry[key] for key in keys) for entry in finished.summary["results"]] == [
        ("fp", {"backhaul.loss": "0%"}, 40.96820113422655, 5341, 6),
        ("wmmse", {"backhaul.loss": "0%"}, 39.54897412067086, 5913, 6),
        ("fp", {"backhaul.loss": "30%"}, 40.63599544527483, 5341, 28),
        ("wmmse", {"backhaul.loss": "30%"}, 39.491494803314154, 5913, 28),
    ]
    assert finished.summary["results"][0]["digest"] == "0a28469e7caad381110f7857d5c48b8d"


@pytest.mark.parametrize(
    ("name", "rows", "column", "first"),
    [
        ("users", 112, "rate_mbps", 17.0366835205399),
        ("stations", 56, "sum_rate_mbps", 14.016580620529101),
        ("links", 56, "bytes", 243),
        ("slots", 16, "weighted_sum_rate", 28996.835817677027),
        ("rounds", 32, "f_o", 26506.04344872212),
        ("events", 8, "event", "crash begins"),
        ("packets", 300, "arrived_at_s", 0.001),
        ("points", 2, "value", "0%"),
    ],
)
def test_each_table_of_a_finished_run(finished, name, rows, column, first):
    table = finished.table(name)
    header = (finished.folder / f"{name}.csv").read_text(encoding="utf-8").splitlines()[0]
    assert set(table) >= set(header.split(","))
    assert (len(table[column]), table[column][0]) == (rows, first)


def test_the_rates_of_a_finished_run(finished):
    rates = finished.rates_mbps("wmmse", point=1)
    assert (rates.shape, rates[1, 0]) == ((2, 14), 35.67188159331478)
    assert np.log(rates).sum(axis=1).mean() == pytest.approx(39.491494803314154)


def test_the_report_of_a_finished_run_is_built_again(finished):
    page = write_report(finished).read_text(encoding="utf-8")
    for words in ("A finished run", "<td>40.97 ±", "crash of station 2 in slot 1", "0a28469e7caad381"):
        assert words in page
    assert {path.stem for path in (finished.folder / "figures").glob("*.pdf")} >= {
        *("faults", "sweep-backhaul-loss", "rate-cdf", "map", "convergence", "objective"),
        *("volume-by-kind", "volume-by-link", "loss-by-link"),
    }


def test_a_saved_scenario_runs_as_it_did(finished):
    again = cellfp.run(finished.folder / "scenario.toml", runtime="inline")
    for new, old in zip(again.summary["results"], finished.summary["results"], strict=True):
        for key in ("algorithm", "sweep", "messages_sent", "messages_dropped"):
            assert new[key] == old[key]
        assert new["log_utility"] == pytest.approx(old["log_utility"], rel=CLOSE)


def test_an_interrupted_run_keeps_all_its_finished_work(resumed):
    facts = json.loads((resumed.folder / "runtime.json").read_text())
    assert (facts["resumed_after_slots"], facts["notices"]) == (5 + 3 + 3, [])
    assert resumed.summary["results"][0]["digest"] == "202d1570a0da7a0658e79ff1b1d16e41"
    assert of(resumed, "slots", "sum_rate_mbps", "fp")[:3] == [
        464.53420550356077,
        247.45321313862655,
        376.5758125870583,
    ]
    assert (resumed.folder / "report.html").is_file() and not (resumed.folder / "progress").exists()


def test_an_interrupted_run_ends_as_the_uninterrupted_one_did(resumed):
    utilities = {entry["algorithm"]: entry["log_utility"] for entry in resumed.summary["results"]}
    assert utilities == pytest.approx(
        {"wmmse": 39.210526898, "fp": 40.107045794, "priced": 41.677761881, "uncoordinated": 40.208717697},
        rel=CLOSE,
    )
    # That release left the last slot's late packets in flight.
    fates = ("sent", "duplicated", "delivered", "dropped", "in_flight")
    assert [[entry[f"messages_{fate}"] for fate in fates] for entry in resumed.summary["results"][:3]] == [
        [322, 21, 257, 78, 8],
        *[[322, 21, 263, 80, 0]] * 2,
    ]
    assert of(resumed, "slots", "stations_down", "fp") == [0, 1, 1, 1, 0]
    assert of(resumed, "slots", "opened_at_s", "fp") == pytest.approx([0, 0.001, 0.002, 0.003, 0.004])
    events = zip(*(of(resumed, "events", name, "fp") for name in ("slot", "station", "event")), strict=True)
    assert [(slot, event) for slot, station, event in events if station == 2] == [
        (1, "crash begins"),
        (1, "forgotten"),
        (4, "crash ends"),
    ]


def test_a_half_finished_run_on_subbands_resumes_to_the_results_of_a_fresh_one(tmp_path):
    """From the second release.

    With NR and with Shannon's rates, each of three algorithms had played five slots
    of eight, but for local with NR rates, which had finished.
    Only priced with Shannon's rates still counts.
    """
    folder = shutil.copytree(STORED / "subbands", tmp_path / "run")
    with pytest.warns(cellfp.CellfpWarning) as caught:
        resumed = cellfp.run(folder, runtime="inline", resume=True)
        fresh = cellfp.run(folder / "scenario.toml", runtime="inline")
    said = " ".join(str(warning.message) for warning in caught)
    assert (
        "other results for pipelined than the one that began the run, so its 2 saved runs are played" in said
    )
    assert json.loads((folder / "runtime.json").read_text())["resumed_after_slots"] == 5
    *again, carried = zip(resumed.summary["results"], fresh.summary["results"], strict=True)
    assert all(new == expected for new, expected in again)
    assert carried[0]["log_utility"] == pytest.approx(5.775430297583521, rel=CLOSE)
    assert resumed.rates_mbps("priced", 1) == pytest.approx(fresh.rates_mbps("priced", 1), rel=CLOSE)
    assert carried[0]["bytes_sent"] == carried[1]["bytes_sent"]


def test_runs_on_a_lossy_backhaul_are_played_again(tmp_path):
    """From the third release. FP and pipelined had played 8 slots of 16, with a station down."""
    folder = shutil.copytree(STORED / "backhaul", tmp_path / "run")
    with pytest.warns(cellfp.CellfpWarning) as caught:
        resumed = cellfp.run(folder, runtime="inline", resume=True)
        fresh = cellfp.run(folder / "scenario.toml", runtime="inline")
    said = " ".join(str(warning.message) for warning in caught)
    for algorithm in ("fp", "pipelined"):
        assert f"other results for {algorithm} than the one that began the run, so its 3 saved runs" in said
    assert resumed.summary["results"] == fresh.summary["results"]


@pytest.mark.parametrize(
    ("algorithm", "log_utility", "counts"),
    [("priced", 42.63885326028419, [24667, 0]), ("pipelined", 41.72212228920084, [5186, 61])],
)
def test_a_state_with_packets_on_their_way_ends_as_the_uninterrupted_run_did(algorithm, log_utility, counts):
    """From the third release, after 6 slots of 12."""
    keys = {"slots": 12, "layout.users_per_cell": 2, "messages": {"feedback": "prices", "bits": 16}}
    keys |= {"backhaul": {"latency": "2 ms", "jitter": "1 ms", "rate": "2 Mbit/s", "rate_per": "site"}}
    keys |= {"scheduling": {"algorithms": [algorithm], "rounds": 1}, "backhaul.neighbours": 3}
    job = Job(0, small_plan(keys), (STORED / "states" / f"{algorithm}.state").read_bytes())
    *_, (*_, outcome) = drive([job], Inline())
    assert "one clock" not in revision_of(job.plan)
    assert np.log(np.maximum(outcome["rate_mbps"], 1e-3)).sum() == pytest.approx(log_utility, rel=CLOSE)
    assert outcome["links"][:, [2 + BYTES, 2 + IN_FLIGHT]].sum(axis=0).tolist() == counts
