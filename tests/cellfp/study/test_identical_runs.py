"""An algorithm is played once for a sweep of keys that it does not read."""

from unittest.mock import patch

import pytest
from small_runs import FAULTS, REAL_TIME, SMALL, run_small

from cellfp.coordinator.runtimes.engine import Job
from cellfp.scenario.loading import load_scenario
from cellfp.study.earlier_work.identical_runs import IdenticalRuns, identities
from cellfp.study.experiment import Experiment

STUDY = {
    "drops": 2,
    "scheduling.algorithms": ["uncoordinated", "local", "fp"],
    "sweep": {"backhaul.latency": ["0 ms", "5 ms"], "backhaul.loss": ["0%", "50%"]},
}


@pytest.mark.parametrize("keys", [{}, REAL_TIME | {"radio.rates": "nr"}, FAULTS["pause"]])
def test_the_results_are_those_of_playing_every_run(keys):
    shared = run_small(keys | STUDY)
    with patch(
        "cellfp.study.earlier_work.identical_runs._conditions", side_effect=lambda _, case: case.runs[0]
    ):
        played = run_small(keys | STUDY)
    assert shared.summary == played.summary
    for table in ("users", "stations", "links", "slots", "rounds", "events"):
        assert (shared.folder / f"{table}.csv").read_text() == (played.folder / f"{table}.csv").read_text()


@pytest.mark.parametrize(
    ("sweep", "played"),
    [
        ({"backhaul.preset": ["fibre", "dsl"]}, 8),
        ({"backhaul.deadline": ["1 ms", "2 ms"]}, 12),
        ({"radio.user_speed": ["3 km/h", "3.0001 km/h"]}, 12),
        ({"seed": [1, 2]}, 12),
        ({"uncoordinated.compensation": [0.1, 0.2]}, 8),
        ({"scheduling.rounds": [2, 3]}, 8),
    ],
)
def test_only_unread_keys_make_runs_identical_and_saved_work_goes_on(sweep, played):
    experiment = Experiment(load_scenario(SMALL | STUDY | {"sweep": sweep}))
    jobs = [Job(number, plan) for number, plan in enumerate(experiment.plans)]
    assert len(IdenticalRuns(identities(experiment), jobs).played) == played
    assert (
        len(IdenticalRuns(identities(experiment), [job._replace(state=b"saved") for job in jobs]).played)
        == 12
    )
