"""FP and WMMSE, run by stations through their kernels, against the equations as printed."""

import naive_equations as naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_networks import network, networks, play, random_beams, seeded, seeds

from cellfp.agents.kernels.matching import CONTESTED, match, match_favourites
from cellfp.agents.kernels.receivers import fit_receivers
from cellfp.base.lanes import LANES


@seeded
@given(networks(), seeds)
def test_receivers_follow_38_and_41(net, seed):
    station, beams = net.serving[0], random_beams(seed, len(net.serving), net.channels.shape[3])
    own, others = np.flatnonzero(net.serving == station), np.flatnonzero(net.serving != station)
    channels = net.channels[station]
    y, sinr = np.empty((len(own), channels.shape[1]), complex), np.empty(len(own))
    root = np.empty(channels.shape[1:2] * 2, complex)
    fit_receivers(channels, own, beams[own], net.weights, channels, others, beams[others], y, sinr, root)
    assert_allclose(sinr, naive.gammas(net, beams)[own], rtol=1e-9)
    assert_allclose(y, naive.receivers(net, beams)[own], rtol=1e-8)


@seeded
@given(networks(), st.integers(0, 4))
def test_a_round_of_fp_follows_42_to_47_and_its_shares_sum_to_39(net, rounds):
    beams, f_q = naive.fp_round(net, play(net, "fp", rounds).beams)
    played = play(net, "fp", rounds + 1)
    assert_allclose(played.beams, beams, atol=1e-6)
    assert played.f_q[-1] == pytest.approx(f_q, rel=1e-8)
    assert played.f_o[-1] == pytest.approx(naive.f_o(net, beams), rel=1e-7)


@seeded
@given(networks(), st.integers(0, 2))
def test_a_round_of_wmmse_follows_57_and_58(net, rounds):
    before = play(net, "wmmse", rounds).beams
    beams, played = naive.wmmse_round(net, before), play(net, "wmmse", rounds + 1)
    assert_allclose(played.beams, beams, atol=1e-6)
    own_streams = {k: k for k in range(len(beams))}
    f_q = naive.f_q(net, beams, own_streams, naive.gammas(net, before), naive.receivers(net, before))
    assert played.f_q[-1] == pytest.approx(f_q, rel=1e-8)


@pytest.mark.parametrize(("rx", "tx"), [(2, 1), (3, 3)])
def test_cells_that_fill_several_blocks_of_lanes_follow_the_equations(rx, tx):
    net = network(7, [LANES, LANES + 1, 2 * LANES + 1], rx, tx)
    beams, _ = naive.fp_round(net, play(net, "fp", 1).beams)
    assert_allclose(play(net, "fp", 2).beams, beams, atol=1e-6)
    assert_allclose(
        play(net, "wmmse", 2).beams, naive.wmmse_round(net, play(net, "wmmse", 1).beams), atol=1e-6
    )


@seeded
@given(seeds, st.integers(0, 4), st.integers(0, 6))
def test_the_matching_is_the_best_of_all(seed, streams, users):
    utilities = np.random.default_rng(seed).normal(size=(streams, users)).clip(0)
    beams = random_beams(seed, streams * users, 2).reshape(streams, users, 2)
    pairs = naive.best_matching(utilities)
    favourites = [row.argmax() for row in utilities if row.any()]
    for method in (match, match_favourites):
        chosen, chosen_beams = np.empty(streams, np.int64), np.empty((streams, 2), complex)
        count, total = method(utilities, beams, chosen, chosen_beams)
        if method is match_favourites and len(set(favourites)) < len(favourites):
            assert count == CONTESTED
            continue
        assert chosen[:count].tolist() == [user for _, user in pairs]
        assert chosen_beams[:count].tolist() == [beams[pair].tolist() for pair in pairs]
        assert total == pytest.approx(sum(utilities[pair] for pair in pairs))


@pytest.mark.parametrize("algorithm", ["fp", "wmmse"])
@seeded
@given(net=networks())
def test_f_q_lies_between_one_f_o_and_the_next(algorithm, net):
    played = play(net, algorithm, 15)
    assert (played.f_o[:-1] <= played.f_q * (1 + 1e-10)).all()
    assert (played.f_q <= played.f_o[1:] * (1 + 1e-10)).all()
