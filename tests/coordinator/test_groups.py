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
