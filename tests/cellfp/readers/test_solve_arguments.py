import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cellfp.errors import InputError
from cellfp.readers.arguments import check_problem

SERVING = [0, 1, 2, 0, 1]


@pytest.fixture
def check(channels):
    def run(**changes):
        usual = {"channels": 1e5 * channels, "serving": SERVING, "weights": np.ones(5)}
        return check_problem(**usual | changes)

    return run


def test_noise_and_the_power_limit_become_one(check, channels):
    problem = check(channels=channels, max_power=4.0, noise_power=1e-10, start=np.ones((5, 2)))
    assert_allclose(problem.channels, 2e5 * channels)
    assert_array_equal(problem.start, np.full((5, 2), 0.5 + 0j), strict=True)
    assert (problem.amplitude, problem.warnings) == (2.0, [])


def test_a_common_scale_changes_nothing(check, channels):
    assert_allclose(check(channels=0.1 * channels, noise_power=1e-12).channels, check().channels, rtol=1e-14)


def test_real_single_precision_read_only_and_strided_arrays(check, channels):
    array = np.asfortranarray(1e5 * channels.real, dtype=np.float32)
    array.flags.writeable = False
    result = check(channels=array).channels
    assert_array_equal(result, array.astype(np.complex128), strict=True)
    assert result.flags.c_contiguous and result.flags.writeable


def test_the_callers_arrays_stay_as_they_were(check, channels):
    before, start = channels.copy(), np.ones((5, 2), dtype=complex)
    check(channels=channels, max_power=4, start=start)
    assert_array_equal(channels, before)
    assert (start == 1).all()


@pytest.mark.parametrize("shape", [(5,), (5, 1), (1, 5)])
def test_rows_columns_and_float_ids(check, shape):
    problem = check(serving=np.reshape(SERVING, shape) * 1.0, weights=np.arange(5).reshape(shape))
    assert_array_equal(problem.serving, np.array(SERVING), strict=True)
    assert_array_equal(problem.weights, np.arange(5.0), strict=True)


def test_dropped_trailing_axes(check):
    assert check(channels=np.ones((3, 5, 4))).channels.shape == (3, 5, 4, 1)
    problem = check(channels=np.ones((3, 5)), start=[1, 0, 0, 0, 1])
    assert (problem.channels.shape, problem.start.shape) == ((3, 5, 1, 1), (5, 1))


def test_one_station_and_one_user():
    assert check_problem([[2.0]], 0, 1, np.array([[1.0]])).channels.tolist() == [[[[2]]]]


def test_users_without_a_rate_warn(check, channels):
    channels[:, 4] = 0
    nobody, unheard = check(channels=1e5 * channels, serving=[0, -1, 2, 0, 1]).warnings
    assert "no serving station for user 1" in nobody and "all zero for user 4" in unheard


def test_ids_from_one_that_miss_the_last_station_warn():
    channels = np.array([[9, 9, 1], [1, 1, 9], [1, 1, 1]])
    assert "counted from 1" in check_problem(channels, [1, 1, 2], [1, 1, 1]).warnings[0]


def test_rank_one_channels_at_120_db_pass_with_a_warning(check):
    problem = check(channels=np.full((3, 5, 4, 2), 1e6))
    assert (problem.channels == 1e6).all() and "120 dB" in problem.warnings[0]


def test_a_start_that_is_over_the_limit_by_rounding_is_clipped(check):
    start = np.tile([0.6, 0.801], (5, 1))
    assert_allclose(np.linalg.norm(check(start=start).start, axis=1), 1, rtol=1e-15)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"channels": np.zeros((3, 5, 4, 2))}, "all channels are zero"),
        ({"channels": np.full((3, 5), np.inf)}, "inf at index [0, 0]"),
        ({"channels": np.full((3, 5), 1e200)}, "beyond what can be computed"),
        ({"channels": np.ones((4, 2, 5, 3))}, "numpy.transpose"),
        ({"channels": np.ones((5, 5, 2)), "serving": [0] * 5}, "all four axes"),
        ({"channels": np.ones((3, 5, 0, 2))}, "no axis empty"),
        ({"channels": np.broadcast_to(1.0, (50_000, 5, 256, 64))}, "past the limit"),
        ({"channels": [[1, 2], [3]]}, "not an array of numbers"),
        ({"channels": "h.npy"}, "not str"),
        ({"channels": np.ma.masked_equal(np.eye(3, 5), 0)}, "masked"),
        ({"serving": [1, 2, 3, 1, 2]}, "pass serving - 1"),
        ({"serving": [0, 1, 2, 0, -2]}, "-2 at index [4]"),
        ({"serving": [0, 1, 2, 0, 0.5]}, "whole number"),
        ({"weights": np.zeros(5)}, "all weights are zero"),
        ({"weights": [1, 1, -1, 1, 1]}, "-1 at index [2]"),
        ({"weights": [1, 1, 1, 1j, 1]}, "real numbers"),
        ({"weights": [1, 1]}, "5 users"),
        ({"weights": None}, "weights must hold numbers"),
        ({"max_power": np.ones(5)}, "one real number"),
        ({"noise_power": -99}, "not a level in dB"),
        ({"noise_power": np.nan}, "noise_power is nan"),
        ({"start": np.ones((5, 2))}, "2 at index [0]"),
        ({"start": np.zeros((2, 5))}, "Transpose it"),
        ({"start": np.full((5, 2), 0.1), "serving": [0, 1, 2, 0, -1]}, "Nobody serves that user"),
    ],
)
def test_refusals(check, changes, complaint):
    with pytest.raises(InputError) as caught:
        check(**changes)
    assert complaint in str(caught.value)
