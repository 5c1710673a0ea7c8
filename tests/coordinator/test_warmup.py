"""A warm-up is played and not counted: every figure is that of the same slots of a longer run."""

import numpy as np
import pytest
from small_runs import fault, play, random_channels, run_small, small_plan

import cellfp
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot, save
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.results.points import outline, points_of

WARMUP, SLOTS = 5, 7
BUSY = {
    "drops": 2,
    "scheduling.algorithms": ["fp", "pipelined", "local"],
    "radio": {"rates": "nr", "user_speed": "30 km/h", "sounding_interval": "2 ms"},
    "traffic": {"kind": "ftp3", "load": "4 Mbit/s", "file_bytes": 1500},
    "messages.channels": "sent",
    "backhaul": {"latency": "2 ms", "loss": "10%", "duplication": "10%"},
} | fault("pause", station=1, slot=4, slots=3)
WARM = BUSY | {"warmup": WARMUP, "slots": SLOTS}
COUNTS = (
    *("rounds", "bytes_sent", "scalars_sent", "control_bytes", "traced_rounds", "blocks", "retransmissions"),
    *(f"messages_{fate}" for fate in ("sent", "duplicated", "delivered", "dropped", "in_flight")),
    *("files", "bits_offered", "bits_delivered", "bits_dropped", "bits_queued"),
)
MEANS = ("sum_rate_mbps", "site_mbps", "site_packets_per_s", "link_mbps", "decision_time_s")


@pytest.fixture(scope="module")
def runs():
    """With a warm-up; all its slots without one; and the warm-up alone."""
    return run_small(WARM), *(run_small(BUSY | {"slots": slots}) for slots in (WARMUP + SLOTS, WARMUP))


def test_the_figures_are_those_of_a_longer_run_less_those_of_its_start(runs):
    for warm, whole, start in zip(*(result.summary["results"] for result in runs), strict=True):
        assert (warm["slots"], warm["warmup"], warm["digest"]) == (SLOTS, WARMUP, whole["digest"])
        assert {key: warm[key] for key in COUNTS} == {key: whole[key] - start[key] for key in COUNTS}
        for key in MEANS:
            assert SLOTS * warm[key] == pytest.approx((WARMUP + SLOTS) * whole[key] - WARMUP * start[key])
    for column in ("rate_mbps", "mean_power", "scheduled_share"):
        warm, whole, start = (result.table("users")[column] for result in runs)
        assert SLOTS * warm == pytest.approx((WARMUP + SLOTS) * whole - WARMUP * start, abs=1e-9)


def test_only_files_that_come_after_the_warmup_count():
    warm, whole, start = (
        play(small_plan(keys))[0].outcome()["file_mbps"]
        for keys in (WARM, BUSY | {"slots": WARMUP + SLOTS}, BUSY | {"slots": WARMUP})
    )
    assert len(start) and warm.tolist() == whole[len(start) :].tolist()


def test_the_tables_by_slot_hold_the_warmup_too(runs):
    warm, whole, _ = runs
    for name in ("slots", "rounds", "events"):
        np.testing.assert_equal(warm.table(name), whole.table(name))
    assert outline(points_of(warm.summary)).endswith("2 drops of 7 slots after 5 warm-up slots")
    assert warm.figures()["faults"].axes[0].get_xlim() == (-0.5, WARMUP + SLOTS - 0.5)


def test_a_run_that_is_restored_after_every_slot_counts_the_same():
    plan, state = small_plan(WARM | {"scheduling.algorithms": ["pipelined"]}), None
    for _ in range(plan.slots):
        run, runtime = Run(plan, state), Inline()
        play_slot({0: run}, runtime)
        save({0: run}, runtime)
        state = run.state()
    np.testing.assert_equal(run.outcome(), play(plan)[0].outcome())


@pytest.mark.ray
def test_actors_count_the_same(runs):
    assert run_small(WARM | {"runtime.stations_per_actor": 7}, "ray").summary == runs[0].summary


def test_a_file_must_cover_the_warmup(tmp_path):
    np.save(tmp_path / "h.npy", 1e-5 * np.stack([random_channels(t, 2, 8, 2, 2) for t in range(4)]))
    keys = {"channels": {"file": str(tmp_path / "h.npy"), "axes": "time station user rx tx"}, "warmup": 2}
    with pytest.raises(cellfp.InputError, match=r"warmup.* 5, but .* 4 time steps"):
        run_small(keys)


def test_a_fault_that_ends_within_the_warmup_is_named():
    (warning,) = run_small(fault("crash", station=1) | {"warmup": 2}).summary["warnings"]
    assert warning.startswith("faults.0 has no effect in the counted slots")
    assert not run_small(fault("crash", station=1, slot=4) | {"warmup": 2}).summary["warnings"]
