import numpy as np
import pytest
from numpy.testing import assert_array_equal

LAYOUT = {"cells": 1, "users_per_cell": 3}


class Series:
    """What matters of pandas': it has an index, converts to an array, and compares element by element."""

    def __init__(self, values, index):
        self.values, self.index = np.array(values), np.array(index)

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __eq__(self, other):
        return self.values == other


def test_a_series_as_weights_and_in_a_sweep(resolved):
    weights = Series([1, 2.5, 0], [1, 2, 3])
    for tables in ({"scheduling": {"weights": weights}}, {"sweep": {"scheduling.weights": [weights]}}):
        assert_array_equal(resolved(layout=LAYOUT, **tables).givens[0].weights, [1, 2.5, 0])


@pytest.mark.parametrize("key", ["scheduling.weights", "sweep.scheduling.weights"])
def test_a_sorted_series_could_mean_two_things(refusal, key):
    weights = Series([0, 1, 2.5], [2, 0, 1])
    assert "sort_index()" in refusal(layout=LAYOUT, **{key: [weights] if "sweep" in key else weights})
