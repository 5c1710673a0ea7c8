from unittest.mock import Mock

import pytest

from cellfp.coordinator.runtimes.groups import Groups
from cellfp.coordinator.runtimes.ray_runtime import MOST_DEATHS
from cellfp.coordinator.runtimes.waiting import Lost
from cellfp.errors import RunError


@pytest.mark.parametrize(
    ("loss", "advice"),
    [("LocalRayletDiedError", "resume on the head"), ("ActorDiedError", "short of memory")],
)
def test_repeated_losses_end_with_advice_that_fits_their_cause(loss, advice):
    groups = Groups(Mock(), False, Mock())

    def lose_one():
        groups._live.append(group := Mock(jobs={}))
        groups._lose(group, Lost(loss))

    for _ in range(MOST_DEATHS - 1):
        lose_one()
    with pytest.raises(RunError, match=advice):
        lose_one()


def test_time_before_the_run_is_no_wait_for_the_cluster(monkeypatch):
    clock = Mock(return_value=0.0)
    monkeypatch.setattr("cellfp.coordinator.runtimes.waiting.time", Mock(monotonic=clock))
    groups = Groups(Mock(), False, Mock())
    clock.return_value = 100.0
    list(groups.run([]))
    assert groups._wait.so_far_s == 0
