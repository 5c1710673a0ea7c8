import pytest
from small_runs import run_small

import cellfp
from benchmarks.loopback_cluster import loopback_cluster

pytestmark = pytest.mark.ray


def test_a_task_that_the_memory_monitor_always_kills_ends_the_study(monkeypatch):
    # At this threshold every node counts as full, so no memory has to be taken.
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.001")
    with loopback_cluster(1) as cluster, pytest.raises(cellfp.RunError) as caught:
        run_small({"slots": 100_000}, address=cluster.address)
    assert "died 6 times (OutOfMemoryError). The nodes may be short of memory" in str(caught.value)
