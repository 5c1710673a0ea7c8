import numpy as np
import pytest
from small_runs import small_plan

import cellfp
from benchmarks.baseline import whole_network_fp
from cellfp.network.radio.drop import Drop


@pytest.mark.parametrize("keys", [{}, {"layout.users_per_cell": 12, "radio.station_antennas": 4}])
def test_the_benchmark_s_baseline_does_the_same_work(keys):
    drop = Drop(small_plan(keys).drop)
    problem = drop.first_channels, drop.serving, np.linspace(0.5, 2, drop.users)
    assert whole_network_fp(*problem, 20) == pytest.approx(cellfp.solve(*problem, rounds=20).f_o, rel=1e-7)
