"""Arrays whose first axis could be stations or samples."""

import warnings

import numpy as np
import pytest

import cellfp

PAIRS = np.tile([[3.0, 1.0], [1.0, 3.0]], (20, 1, 1)) + 0j


def scored(channels, serving):
    return cellfp.score(channels, serving, np.ones(len(serving)), np.ones(len(serving)))


def solved(channels, serving):
    return cellfp.solve(channels, serving, np.ones(len(serving)), rounds=1)


@pytest.mark.parametrize("call", [scored, solved])
@pytest.mark.parametrize(
    ("channels", "serving", "is_refused", "advice"),
    [
        (PAIRS, [0, 1], True, r"reshape\(20, 2, 2, 1, 1\)"),
        (PAIRS[:, 0], [0, 0], True, r"reshape\(20, 1, 2, 1, 1\)"),
        (np.ones((20, 2, 3)) + 0j, [0, 1, 1], True, "all five axes"),
        (PAIRS, [[0, 1]] * 20, True, "all five axes"),
        (PAIRS[:2], [0, 1], False, r"reshape\(2, 2, 2, 1, 1\)"),
        (PAIRS[..., None], [0, 1], False, r"reshape\(20, 2, 2, 1, 1\)"),
        (np.ones((3, 5, 4, 1)) + 0j, [0] * 5, False, r"reshape\(3, 1, 5, 4, 1\)"),
    ],
)
def test_the_shape_to_use_is_given(call, channels, serving, is_refused, advice):
    expect, kind = (pytest.raises, cellfp.InputError) if is_refused else (pytest.warns, cellfp.CellfpWarning)
    with expect(kind, match=advice):
        call(channels, serving)


def test_with_the_advised_shape_each_sample_is_scored():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = cellfp.score(PAIRS.reshape(20, 2, 2, 1, 1), [0, 1], [1, 1], np.ones((20, 2, 1)))
        scored(PAIRS[:2, ..., None], [0, 1])
        scored(PAIRS[0], [0, 1])
    np.testing.assert_allclose(found.f_o, [2 * np.log(1 + 9 / 2)] * 20)
    with pytest.raises(cellfp.InputError, match=r"\(samples, stations, users, rx, tx\)"):
        cellfp.solve_many(PAIRS, [0, 1], [1, 1])
