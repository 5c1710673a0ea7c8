import naive_equations as naive
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from small_networks import Network, lone_cell, network, networks, play, random_beams, seeded, seeds

from cellfp import Decision
from cellfp.agents.algorithms.uncoordinated import Uncoordinated
from cellfp.agents.kernels.lone_cell import LoneCell
from cellfp.agents.messages.volume import PARTS
from cellfp.scenario.options import options_of
from cellfp.scenario.schema import Scenario


def bytes_by_part(played):
    return dict(zip(PARTS, played.run.outcome()["volume"][0], strict=True))


@seeded
@given(networks(), seeds)
def test_a_whitened_cell_has_its_true_rate(net, seed):
    station, beams = net.serving[0], random_beams(seed, len(net.serving), net.channels.shape[3])
    own = np.flatnonzero(net.serving == station)
    rate = net.weights[own] @ np.log1p(naive.gammas(net, beams)[own])
    assert lone_cell(net, beams, station).rate(Decision(np.arange(len(own)), beams[own])) == pytest.approx(
        rate, rel=1e-9
    )


@seeded
@given(networks(), seeds)
def test_rescheduling_never_lowers_a_cells_rate(net, seed):
    channels, (count, rx, tx) = net.channels[0], net.channels.shape[1:]
    users = np.arange(min(rx, count))
    cell, decision = LoneCell(channels, net.weights), Decision(users, random_beams(seed, len(users), tx))
    for _ in range(3):
        before, decision = cell.rate(decision), cell.reschedule(decision)
        assert cell.rate(decision) >= before * (1 - 1e-12)


@seeded
@given(networks())
def test_rescheduling_an_empty_cell_begins_greedily(net):
    channels = net.channels[0]
    rates = net.weights * np.log1p(np.linalg.norm(channels, 2, axis=(1, 2)) ** 2)
    cell = LoneCell(channels, net.weights)
    users, beams, _ = cell.reschedule(Decision(np.arange(0), np.empty((0, channels.shape[2]), complex)))
    assert users[0] == rates.argmax()
    assert cell.rate(Decision(users[:1], beams[:1])) == pytest.approx(rates.max())


@seeded
@given(networks())
def test_fixed_interference_ends_in_wmmse_on_a_fixed_schedule(net):
    played = play(net, "fixed-interference", 20)
    assert (played.f_o[4:-1] <= played.f_q[4:] * (1 + 1e-10)).all()
    assert (played.f_q[4:] <= played.f_o[5:] * (1 + 1e-10)).all()
    before = play(net, "fixed-interference", 19)  # it has the same four scheduling rounds
    assert_allclose(played.beams, naive.wmmse_round(net, before.beams), atol=1e-6)


def test_fixed_interference_leaves_a_poor_start():
    net = Network(np.array([1.0, 30.0]).reshape(1, 2, 1, 1) + 0j, np.zeros(2, int), np.ones(2))
    played = play(net, "fixed-interference", 50, start=np.array([[1], [0]], complex))
    assert_allclose(abs(played.beams), [[0], [1]])  # with no peer to spare, at full power


def test_frugal_wmmse_sends_less_for_the_same_rate():
    net = network(3, [10, 10, 10], 2, 2)
    full, frugal = play(net, "wmmse", 50), play(net, "wmmse-frugal", 50)
    assert frugal.f_o[-1] == pytest.approx(full.f_o[-1], rel=1e-3)
    assert bytes_by_part(frugal)["s"] > bytes_by_part(full)["s"] == 0
    assert sum(bytes_by_part(frugal).values()) < sum(bytes_by_part(full).values()) / 2


def test_frugal_wmmse_lets_a_silent_user_return():
    net = Network(np.ones((1, 2, 1, 1), complex), np.zeros(2, int), np.array([1.0, 3.0]))
    start = np.array([[1], [1e-6]], complex)
    assert play(net, "wmmse-frugal", 3, start=start).users.tolist() == [0]
    assert play(net, "wmmse-frugal", 50, start=start).users.tolist() == [1]


def test_uncoordinated_sends_nothing_and_decides_once():
    played = play(network(4, [5, 5, 5], 4, 2), "uncoordinated", 5)
    assert not any(bytes_by_part(played).values())
    assert len(set(played.f_o)) == len(set(played.f_q)) == 1


def test_uncoordinated_follows_the_power_rule_over_thermal_noise():
    channels = np.full((2, 2, 1, 1), 2 + 0j)
    channels[0, 0], channels[1, 1] = 100, 3  # 40 dB, and 9.5 dB
    scenario = Scenario(uncoordinated={"compensation": 0.5, "full_power_snr": "20 dB"})
    options = options_of(scenario, "uncoordinated", Uncoordinated)
    played = play(Network(channels, np.arange(2), np.ones(2)), "uncoordinated", 1, options=options)
    assert_allclose(abs(played.beams[:, 0]) ** 2, [0.1, 1])


def test_uncoordinated_has_the_scenarios_defaults_without_options():
    net, options = network(5, [4, 4], 2, 2), options_of(Scenario(), "uncoordinated", Uncoordinated)
    assert np.array_equal(
        play(net, "uncoordinated", 1).beams, play(net, "uncoordinated", 1, options=options).beams
    )
