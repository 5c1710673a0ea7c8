import pytest
from small_runs import entry, run_small

START = {"scheduling.rounds": 0, "scheduling.start": "power-control", "layout.users_per_cell": 1, "slots": 1}


@pytest.mark.parametrize("start", ["full-power", "power-control"])
def test_the_start_leaves_the_baseline_as_it_is(start):
    keys = {"scheduling.algorithms": ["uncoordinated"], "scheduling.rounds": 0}
    assert entry(keys | {"scheduling.start": start})["digest"] == entry(keys)["digest"]


@pytest.mark.parametrize(
    "control",
    [
        {},
        {"compensation": 0.8, "full_power_snr": "0 dB"},
        {"p0": "-100 dBm", "compensation": 0.9},
        {"p0": "-99 dBm"},
    ],
)
def test_the_start_has_the_powers_of_uncoordinated(control):
    keys = START | {"uncoordinated": control, "scheduling.algorithms": ["uncoordinated", "fp"]}
    users = run_small(
        keys | {"layout.cells": 1, "layout.spacing": "100 m", "radio.subcarrier_spacing": "15 kHz"}
    ).table("users")
    baseline, started = users["mean_power"]
    assert started == pytest.approx(baseline) and 0 < started < 1


def test_runs_that_start_at_other_powers_are_not_taken_as_identical():
    summary = run_small(START | {"sweep": {"uncoordinated.compensation": [0.2, 0.9]}}).summary
    assert len({own["digest"] for own in summary["results"]}) == 2
    assert not any("no effect" in warning for warning in summary["warnings"])
