"""Small random networks, and one slot on them through real stations."""

from typing import NamedTuple

import naive_equations as naive
import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from cellfp.agents.kernels.lone_cell import LoneCell
from cellfp.base.draws import complex_normal
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
seeds = st.integers(0, 2**32)


class Network(NamedTuple):
    channels: np.ndarray  # (stations, users, rx, tx)
    serving: np.ndarray
    weights: np.ndarray


class Played(NamedTuple):
    users: np.ndarray
    beams: np.ndarray  # (all users, tx), with zero rows for the silent
    f_o: np.ndarray
    f_q: np.ndarray
    run: Run


def network(seed, sizes, rx, tx):
    """Cells of these sizes, at SNRs from -5 to 25 dB."""
    rng = np.random.default_rng(seed)
    serving = rng.permutation(np.arange(len(sizes)).repeat(sizes))
    gains_db = rng.uniform(-5, 15, (len(sizes), len(serving)))
    gains_db[serving, np.arange(len(serving))] += 10
    channels = complex_normal(rng, (*gains_db.shape, rx, tx)) * 10 ** (gains_db[..., None, None] / 20)
    return Network(channels, serving, rng.uniform(0.2, 5, len(serving)))


def networks(tx=None):
    """Among them are empty cells, and cells with fewer users than streams."""
    sizes = st.lists(st.integers(0, 5), min_size=1, max_size=4).filter(any)
    return st.builds(network, seeds, sizes, st.integers(1, 4), st.just(tx) if tx else st.integers(1, 3))


def random_beams(seed, count, tx):
    """Of unequal powers within the limit."""
    rng = np.random.default_rng(seed)
    beams = complex_normal(rng, (count, tx))
    return beams / np.linalg.norm(beams, axis=1, keepdims=True) * rng.uniform(0.3, 1, (count, 1))


def play(net, algorithm, rounds, **plan):
    given = Given(channels=net.channels[None], serving=net.serving, weights=net.weights)
    run = Run(Plan(DropSpec(given), algorithm, 1, rounds, **plan))
    _, f_o, f_q, *_ = play_slot({0: run}, Inline())[0]["by_round"]
    users, chosen, _ = run.stations.on_air()
    beams = np.zeros((len(net.serving), net.channels.shape[3]), complex)
    beams[users] = chosen
    return Played(users, beams, np.array(f_o), np.array(f_q[1:]), run)


def lone_cell(net, beams, station):
    """Under the other cells' beams."""
    is_own = net.serving == station
    covariance = naive.covariance(net, beams * ~is_own[:, None], station)
    root = np.ascontiguousarray(np.linalg.cholesky(covariance).conj().T, complex)
    return LoneCell(net.channels[station, is_own], net.weights[is_own], root)
