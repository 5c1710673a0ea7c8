"""What the kernels compute by means of their own, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cellfp.base.arrays import kernel
from cellfp.base.draws import complex_normal, generator
from cellfp.base.lanes import LANES, conjugate, load, log1p, power, store
from cellfp.base.normals import fill_normal
from cellfp.base.weighted_sums import MOST_SUMS, weighted_sums


@kernel
def in_lanes(values, numbers, logarithms, mixed):
    for first in range(0, len(values), LANES):
        value, number = load(values, (first,)), load(numbers, (first,))
        store(logarithms, (first,), log1p(value))
        store(mixed, (first,), (2j - number * conjugate(number + 1j)) / (1 + value) + power(number))


def test_lanes_give_each_number_its_own_result_and_keep_within_the_array():
    values = np.append(0, np.logspace(-300, 300, 6002))
    numbers, logarithms = complex_normal(generator(0, ""), values.shape), np.full(len(values) + LANES, 7.0)
    mixed = np.empty_like(numbers)
    in_lanes(values, numbers, logarithms[: len(values)], mixed)
    assert_allclose(logarithms, [*np.log1p(values), *[7] * LANES], rtol=1e-15)
    assert_allclose(
        mixed, (2j - numbers * (numbers + 1j).conj()) / (1 + values) + abs(numbers) ** 2, atol=1e-14
    )


def test_normal_draws_are_numpy_s_out_to_the_tails():
    draws, amplitudes = np.empty((1000, 10, 30), complex), np.linspace(0, 2, 1000)
    fill_normal(generator(3, "test"), amplitudes, draws)
    expected = complex_normal(generator(3, "test"), draws.shape)
    assert_allclose(draws, expected * amplitudes[:, None, None], rtol=1e-14)
    assert np.abs(expected.real).max() * 2**0.5 > 3.66  # beyond the ziggurat's last layer


@pytest.mark.parametrize(("kind", "count"), [(np.complex64, 3), (np.complex128, MOST_SUMS)])
def test_weighted_sums_take_their_rows_in_turn(kind, count):
    source, rows = generator(1, ""), np.array([2, 0, 1])
    terms, weights = complex_normal(source, (6, 5, 7)).astype(kind), source.random((3, 9, MOST_SUMS))
    sums, alone = np.empty((count, 6, 7), complex), np.empty((1, 6, 7), complex)
    weighted_sums(terms, weights, sums, rows, 2)
    assert_allclose(sums, np.einsum("lki,lkn->iln", weights[np.tile(rows, 2), 2:7, :count], terms))
    weighted_sums(terms, np.roll(weights, -1, axis=2), alone, rows, 2)
    assert_array_equal(alone[0], sums[1])
