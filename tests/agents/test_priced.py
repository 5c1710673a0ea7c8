"""The priced scheduler: its steps against the whole network's equations, its replay, and its lead over FP.

test_feasibility.py puts it through odd networks within one slot. Here they also meet what it remembers.
"""

from itertools import pairwise

import naive_equations as naive
import numpy as np
import pytest
from hypothesis import given
from small_networks import lone_cell, network, networks, play, random_beams, seeded, seeds

import cellfp
from cellfp.agents.interface.algorithm import NO_PRICES
from cellfp.agents.kernels.priced_beam import LEAST_MULTIPLIER, climb
from cellfp.agents.kernels.prices import project_and_price, side_by_side
from cellfp.agents.messages.settings import Messages
from cellfp.base.arrays import kernel
from cellfp.base.draws import complex_normal
from cellfp.base.lanes import lane, scratch, spread
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.backhaul.faults import Fault
from cellfp.network.backhaul.links import LinkRule
from cellfp.network.backhaul.spec import BackhaulSpec
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given


def random_decisions(net, seed):
    """Up to M users of each cell transmit."""
    _, count, rx, tx = net.channels.shape
    beams = random_beams(seed, count, tx)
    for station in np.unique(net.serving):
        beams[np.flatnonzero(net.serving == station)[rx:]] = 0
    return beams


def foreign_prices(net, beams, station):
    y = naive.receivers(net, beams) * (net.serving != station)[:, None]
    return np.array([naive.price(net, y, user) for user in np.flatnonzero(net.serving == station)])


def slots(net, count, rounds, channels=None, **plan):
    """Each slot's f_o by round, with the users and beams that it ends on."""
    channels = net.channels[None] if channels is None else channels
    given = Given(channels=channels, serving=net.serving, weights=net.weights)
    run, runtime = Run(Plan(DropSpec(given), "priced", count, rounds, **plan)), Inline()
    for _ in range(count):
        yield play_slot({0: run}, runtime)[0]["by_round"][1], *run.stations.on_air()[:2]


@seeded
@given(seed=seeds, net=networks())
def test_prices_are_those_of_the_equations(seed, net):
    beams, station = random_decisions(net, seed), net.serving[0]
    is_foreign = net.serving != station
    outgoing = np.ascontiguousarray(net.channels[:, ~is_foreign].swapaxes(0, 1))
    own, y = net.channels[station, ~is_foreign], naive.receivers(net, beams)[is_foreign]
    projections, prices = (np.empty((rows, own.shape[2], len(own)), complex) for rows in (0, own.shape[2]))
    project_and_price(
        side_by_side(own, outgoing), y[:0], net.serving[is_foreign], y, NO_PRICES, projections, prices
    )
    prices = prices.transpose(2, 0, 1)
    np.testing.assert_allclose(prices, foreign_prices(net, beams, station), rtol=1e-9, atol=1e-12)


@kernel
def climb_one_step(rows, weight, others, beam):
    """The rows are those of the gain, the price and the leaks."""
    tx = len(beam)
    lanes, work = scratch((len(rows) + 1, tx), spread(0j)), scratch((2 * tx + 2, tx), spread(0j))
    for column in range(tx):
        lanes[-1, column] = spread(beam[column])
        for row in range(len(rows)):
            lanes[row, column] = spread(rows[row, column])
    value = climb(
        lanes[:tx],
        lanes[tx : 2 * tx],
        spread(weight),
        lanes[2 * tx : -1],
        others,
        spread(1.0),
        lanes[-1],
        work,
    )
    for column in range(tx):
        beam[column] = lane(lanes[-1, column], 3)
    return lane(value, 3)


@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (4, 2), (3, 3), (2, 4)])
@pytest.mark.parametrize("seed", range(8))
def test_a_beam_step_matches_a_naive_transcription(seed, rx, tx):
    net = network(seed, [rx], rx, tx)
    beams, channel, weight = random_beams(seed, rx, tx), net.channels[0, 0], net.weights[0]
    root = complex_normal(np.random.default_rng(seed), (tx, tx))
    price = root @ root.conj().T * 10.0 ** (seed % 4 - 2)
    without = np.vstack([np.zeros(tx), beams[1:]])
    gain = channel.conj().T @ np.linalg.solve(naive.covariance(net, without, 0), channel)

    def worth(beam):
        added = naive.f_o(net, np.vstack([beam, beams[1:]])) - naive.f_o(net, without)
        return added - np.vdot(beam, price @ beam).real

    beam, y = beams[0].copy(), naive.receivers(net, beams)
    y[0] = 0
    slope, sinr = price + naive.price(net, y, 0), naive.gammas(net, beams)[0]
    surplus = weight * sinr / (1 + sinr) - np.vdot(beam, slope @ beam).real
    multiplier = max(surplus / np.vdot(beam, beam).real, LEAST_MULTIPLIER * weight)
    unit = np.linalg.solve(slope + multiplier * np.eye(tx), gain @ beam)
    unit /= np.linalg.norm(unit)
    level = weight / np.vdot(unit, slope @ unit).real - 1 / np.vdot(unit, gain @ unit).real
    expected = max(beams[0], unit * np.sqrt(min(level, 1)), key=worth) if level > 0 else beams[0]

    leaks = channel.conj().T @ naive.mmse_receivers(net, without)[1:].T
    others = np.column_stack([1 + naive.gammas(net, without)[1:], net.weights[1:]])
    value = climb_one_step(np.vstack([gain, price, leaks.T]), weight, others, beam)
    np.testing.assert_allclose(beam, expected, atol=1e-8)
    assert value == pytest.approx(worth(expected))


@seeded
@given(seed=seeds, net=networks())
def test_a_station_that_moves_alone_at_full_prices_never_lowers_f_o(seed, net):
    beams = random_decisions(net, seed)
    values = [naive.f_o(net, beams)]
    for station in np.tile(np.unique(net.serving), 2):
        mine = np.flatnonzero(net.serving == station)
        prices, users = foreign_prices(net, beams, station), np.flatnonzero(beams[mine].any(axis=1))
        start, prices = cellfp.Decision(users, beams[mine[users]]), prices.transpose(1, 2, 0).copy()
        users, chosen, _ = lone_cell(net, beams, station).respond(start, prices)
        beams[mine] = 0
        beams[mine[users]] = chosen
        values.append(naive.f_o(net, beams))
    assert all(later >= earlier * (1 - 1e-9) for earlier, later in pairwise(values))
    assert values[-1] > values[0]


def test_the_shares_add_up_to_f_o_and_each_stations_predicted_gain():
    net = network(3, [5, 4, 6], 2, 2)
    before, after = play(net, "priced", 0).beams, play(net, "priced", 1)
    expected = naive.f_o(net, before)
    for station in range(3):
        is_mine = net.serving == station
        moved = np.where(is_mine[:, None], after.beams, before)
        prices = foreign_prices(net, before, station)
        for sign, beams in ((1, moved), (-1, before)):
            rate = net.weights[is_mine] @ np.log1p(naive.gammas(net, beams)[is_mine])
            cost = np.einsum("ka,kab,kb", beams[is_mine].conj(), prices, beams[is_mine]).real
            expected += sign * (rate - cost)
    assert after.f_q[0] == pytest.approx(expected)


def test_holding_back_ends_a_cycle(monkeypatch):
    net = network(9, [6, 6, 6], 2, 2)
    assert cellfp.solve(*net, algorithm="priced", rounds=100, tolerance=1e-4).stop_reason == "converged"
    monkeypatch.setattr("cellfp.agents.algorithms.priced.HOLD_CHANCE", 0)
    assert cellfp.solve(*net, algorithm="priced", rounds=100, tolerance=1e-4).stop_reason == "round-limit"


@pytest.mark.parametrize("plan", [{}, {"shortlist": 3}, {"neighbours": 1}])
def test_a_slot_starts_where_the_slot_one_period_before_ended(plan):
    net = network(4, [6, 5, 4], 3, 2)
    f_o = [slot[0] for slot in slots(net, 6, 1, options={"replay_slots": 2}, **plan)]
    assert [slot[0] for slot in f_o[2:]] == pytest.approx([slot[-1] for slot in f_o[:-2]])
    assert f_o[1][0] == f_o[0][0] < f_o[2][0] * 0.99


def test_replay_follows_users_to_their_new_places():
    net = network(5, [6, 5], 2, 2)
    net.weights[:] = 1
    order = np.arange(len(net.serving))
    for station in range(2):
        order[net.serving == station] = np.roll(order[net.serving == station], 1)
    channels = np.stack([net.channels, net.channels[:, order]])
    first, second = (slot[0] for slot in slots(net, 2, 3, channels, options={"replay_slots": 1}))
    assert second[0] == pytest.approx(first[-1])


def test_a_slot_that_ran_out_of_time_is_replayed_too():
    backhaul = BackhaulSpec(rules=[LinkRule({"latency": 1e-3})])
    plan = {"backhaul": backhaul, "time_budget_s": 4.5e-3, "options": {"replay_slots": 1}}
    first, second = (slot[0] for slot in slots(network(4, [6, 5, 4], 3, 2), 2, 50, **plan))
    assert len(first) == 3 and second[0] == pytest.approx(first[-1])


@pytest.mark.parametrize(("period", "has_faded"), [(0, False), (1, True)])
def test_nothing_is_replayed_when_switched_off_or_when_the_channels_are_new(period, has_faded):
    net = network(6, [6, 5, 4], 4, 2)
    phases = np.exp(2j * np.pi * has_faded * np.random.default_rng(0).random(net.channels.shape))
    channels = np.stack([net.channels * phases, net.channels])
    _, (f_o, *_) = slots(net, 2, 2, channels, options={"replay_slots": period})
    assert f_o == list(play(net, "priced", 2).f_o)


@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (4, 2), (2, 5)])
@pytest.mark.parametrize("oddity", ["none", "no weights", "no channels", "rank one at 120 dB"])
def test_replayed_slots_stay_feasible_under_faults(oddity, rx, tx):
    net, rng = network(7, [6, 0, 1, 5], rx, tx), np.random.default_rng(7)
    if oddity == "no weights":
        net.weights[net.serving != 0] = 0
    elif oddity == "no channels":
        net.channels[:, net.serving != 0] = 0
    elif oddity != "none":
        links = net.channels.shape[:2]
        net.channels[:] = 1e6 * complex_normal(rng, (*links, rx, 1)) * complex_normal(rng, (*links, 1, tx))
    backhaul = BackhaulSpec(
        rules=[LinkRule({"loss": 0.3, "latency": 1e-3, "jitter": 4e-3})],
        faults=[Fault("crash", station=0, slot=3, rounds=2), Fault("pause", station=3, slot=4, slots=2)],
        deadline_s=3e-3,
    )
    plan = {"backhaul": backhaul, "shortlist": 4, "neighbours": 2, "options": {"replay_slots": 2}}
    for f_o, users, beams in slots(
        net, 12, 4, proportional_fair=oddity != "no weights", messages=Messages(bits=16), **plan
    ):
        assert np.isfinite(f_o).all() and (np.linalg.norm(beams, axis=1) <= 1 + 1e-12).all()
        assert len(set(users)) == len(users)
        assert np.bincount(net.serving[users]).max(initial=0) <= rx


@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (4, 2)])
@pytest.mark.parametrize("period", [0, 16])
def test_it_beats_fp_at_three_rounds_on_no_more_scalars_than_full_streams(period, rx, tx):
    scenario = {
        "slots": 60,
        "layout": {"users_per_cell": 6},
        "radio": {"station_antennas": rx, "user_antennas": tx},
        "scheduling": {"algorithms": ["fp", "priced"], "rounds": 3},
        "priced": {"replay_slots": period},
        "runtime": {"processes": 1},
    }
    fp, priced = cellfp.run(scenario, runtime="inline", out=None).summary["results"]
    assert priced["log_utility"] > fp["log_utility"] + 1
    assert priced["scalars_sent"] <= 60 * 7 * 6 * rx * (4 * (1 + 2 * tx) + 3 * 2 * rx)
