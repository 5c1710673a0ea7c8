"""Every algorithm decides something feasible, on any network and whatever it has heard."""

import numpy as np
import pytest
from hypothesis import given, settings
from small_networks import network, networks, play, random_beams, seeded

from cellfp.agents.algorithms.registry import BUILT_IN
from cellfp.agents.messages.settings import Messages
from cellfp.base.draws import complex_normal
from cellfp.network.backhaul.faults import Fault
from cellfp.network.backhaul.links import LinkRule
from cellfp.network.backhaul.spec import BackhaulSpec

VARIANTS = [*BUILT_IN, "fp exact", "fp nearest"]


def check(net, variant, rounds=8, **plan):
    algorithm, _, search = variant.partition(" ")
    if search:
        plan |= {"codebook": random_beams(0, 12, net.channels.shape[3]), "options": {"search": search}}
    played = play(net, algorithm, rounds, **plan)
    assert np.isfinite(played.f_o).all() and np.isfinite(played.f_q).all()
    assert (np.linalg.norm(played.beams, axis=1) <= 1 + 1e-12).all()
    assert len(set(played.users)) == len(played.users)
    if "wmmse" not in algorithm:
        streams = max(net.channels.shape[2], 3 if algorithm == "central" else 1)
        assert np.bincount(net.serving[played.users]).max(initial=0) <= streams
    if search:
        assert all((plan["codebook"] == beam).all(axis=1).any() for beam in played.beams[played.users])
    return played


@pytest.mark.parametrize("variant", VARIANTS)
@settings(seeded, max_examples=25)
@given(net=networks())
def test_random_networks(variant, net):
    f_o = check(net, variant).f_o
    # The nearest codeword can be worth less than silence, so that search may empty a lone stream.
    assert f_o[0 if variant == "fp nearest" else -1] > 0


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (4, 2), (2, 5), (9, 1)])
class TestOddNetworks:
    @pytest.fixture
    def net(self, rx, tx):
        """With an empty cell, and a cell of one user."""
        return network(1, [6, 0, 1, 4], rx, tx)

    @pytest.mark.parametrize("rounds", [0, 1])
    def test_few_rounds(self, net, variant, rounds):
        assert check(net, variant, rounds).f_o[-1] > 0

    def test_users_without_weight_fall_silent(self, net, variant):
        net.weights[::2] = 0
        net.weights[net.serving == 3] = 0
        assert not check(net, variant).beams[net.weights == 0].any()

    def test_users_without_a_channel_fall_silent(self, net, variant):
        is_cut_off = (net.serving == 3) | (np.arange(len(net.serving)) % 2 == 0)
        net.channels[:, is_cut_off] = 0
        assert not check(net, variant).beams[is_cut_off].any()

    def test_no_channels_at_all(self, net, variant):
        net.channels[:] = 0
        assert not check(net, variant).beams.any()

    def test_rank_one_channels_at_120_db(self, net, variant, rx, tx):
        rng, links = np.random.default_rng(2), net.channels.shape[:2]
        net.channels[:] = 1e6 * complex_normal(rng, (*links, rx, 1)) * complex_normal(rng, (*links, 1, tx))
        assert check(net, variant, 30).f_o[-1] > 0

    def test_stale_views_and_a_station_that_joins_in_mid_slot(self, net, variant):
        backhaul = BackhaulSpec(
            rules=[LinkRule({"loss": 0.4, "latency": 1e-3, "jitter": 4e-3})],
            faults=[Fault("crash", station=0, rounds=3), Fault("pause", station=3, round=2, rounds=2)],
            deadline_s=3e-3,
        )
        assert check(net, variant, backhaul=backhaul, messages=Messages(bits=16)).f_o[-1] > 0

    def test_nothing_is_ever_heard(self, net, variant):
        backhaul = BackhaulSpec(rules=[LinkRule({"loss": 1.0})], retries=0)
        assert check(net, variant, backhaul=backhaul).f_o[-1] > 0

    def test_a_shortlist_and_one_neighbour(self, net, variant):
        played = check(net, variant, shortlist=2, neighbours=1)
        assert np.bincount(net.serving[played.users]).max() <= 2 or played.run.plan.is_real_time
