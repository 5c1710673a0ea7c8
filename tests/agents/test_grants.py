"""NR's grants: what each scheduler chooses or is rounded to, and open-loop power control."""

import tomllib
from itertools import combinations, product

import numpy as np
import pytest
from nr_grants import check_grants, checked_schedules, schedules_on_air
from small_runs import REAL_TIME, entry, play, random_channels, restored_digest, run_small, small_plan

import cellfp
from cellfp.agents.algorithms.registry import BUILT_IN
from cellfp.agents.events import listed, schedule_of
from cellfp.agents.kernels.band_sharing import Sharing, share_band
from cellfp.agents.kernels.best_grants import Rules, improve_grants
from cellfp.agents.mac.grants import nearest_grants
from cellfp.network.grants import PRECODERS
from cellfp.scenario.overrides import dotted
from cellfp.scenario.shipped import shipped_text

GRANTS = {"radio.grants": "nr", "radio.subbands": 4}


@pytest.fixture
def cell(tmp_path):
    """One station with one antenna, and users with these SNRs at full power on each of four subbands."""

    def keys(snr):
        amplitudes = np.sqrt(np.array(snr, complex) * 10 ** ((-99 - 23) / 10))
        np.save(path := tmp_path / "h.npy", np.tile(amplitudes[:, None, None], (4, 1, 1, 1, 1)))
        return {
            "channels": {"file": str(path), "axes": "subcarrier station user rx tx"},
            "layout.users_per_cell": len(snr),
            "radio": {"max_power": "23 dBm"},
            "radio.station_antennas": 1,
            "radio.subbands": 4,
        }

    return keys


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_algorithm_sends_only_grants(algorithm):
    keys = GRANTS | {"scheduling.algorithms": [algorithm], "layout.users_per_cell": 7, "radio.rates": "nr"}
    assert checked_schedules(small_plan(keys)).any(axis=(1, 2, 3)).all()


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_no_grant_on_the_air_of_uma_has_a_gap(algorithm):
    """On one of its sites, with a straggler and a pause."""
    uma = {key: value for key, value in dotted(tomllib.loads(shipped_text("uma"))) if key.startswith("radio")}
    keys = uma | {"layout": {"cells": 3, "sectors": 3, "spacing": "500 m"}, "layout.users_per_cell": 10}
    faults = [
        {"kind": "straggler", "station": 0, "slot": 2, "delay": "2 ms"},
        {"kind": "pause", "station": 0, "slot": 5, "slots": 2},
    ]
    keys |= {"radio.station_antennas": 4, "slots": 9, "faults": faults, "scheduling.algorithms": [algorithm]}
    assert checked_schedules(small_plan(keys)).any(axis=3).sum(axis=1).max() > 2


@pytest.mark.parametrize("algorithm", ["pipelined", "uncoordinated", "wmmse"])
@pytest.mark.parametrize(("rx", "tx", "users"), [(1, 1, 3), (3, 4, 9), (32, 2, 20)])
def test_on_other_sizes(algorithm, rx, tx, users):
    sizes = {"radio.station_antennas": rx, "radio.user_antennas": tx, "layout.users_per_cell": users}
    keys = GRANTS | sizes | {"scheduling.algorithms": [algorithm], "slots": 7}
    most = checked_schedules(small_plan(keys)).any(axis=3).sum(axis=2).max()
    assert most >= 7 * min(rx, 12) / 2


@pytest.mark.parametrize("algorithm", ["pipelined", "uncoordinated", "fp"])
def test_through_faults_and_restarts(algorithm):
    keys = REAL_TIME | GRANTS | {"sweep": {}, "scheduling.algorithms": [algorithm], "radio.tdd": "DSUU"}
    plan = small_plan(keys | {"radio.rates": "nr", "traffic": {"kind": "ftp3", "file_bytes": 500}})
    assert checked_schedules(plan).any()
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.parametrize("algorithm", ["local", "pipelined", "uncoordinated"])
def test_four_weak_users_gather_their_power(cell, algorithm):
    """Each takes one subband at four times the density, in place of all four in turn."""
    keys = cell([0.1] * 4) | {"scheduling.algorithms": [algorithm], "slots": 20, "warmup": 100}
    assert entry(keys)["sum_rate_mbps"] == pytest.approx(10 * np.log2(1.1))
    assert entry(keys | GRANTS)["sum_rate_mbps"] == pytest.approx(10 * np.log2(1.4))


@pytest.mark.parametrize("grants", ["ideal", "nr"])
@pytest.mark.parametrize(("spacing", "blocks"), [("15 kHz", 52), ("30 kHz", 2 * 24)])
def test_with_alpha_1_each_block_arrives_at_p0(cell, grants, spacing, blocks):
    """The noise is -99 dBm. At 30 kHz, TS 38.213 gives a block twice P0."""
    keys = {
        "scheduling.algorithms": ["uncoordinated"],
        "uncoordinated": {"p0": "-105 dBm", "compensation": 1},
    }
    keys |= {"radio.grants": grants, "radio.subcarrier_spacing": spacing, "slots": 8}
    sinr_db = run_small(cell([1e2, 1e3, 1e5]) | keys).table("users")["sinr_db"]
    assert sinr_db == pytest.approx([-105 + 10 * np.log10(blocks) + 99] * 3)


def test_alpha_makes_up_its_share_of_the_path_loss_up_to_the_power_limit(cell):
    """Path losses of 102 and 142 dB. Half of them, on 52 blocks, take 8.2 and 28.2 dBm."""
    keys = {
        "scheduling.algorithms": ["uncoordinated"],
        "uncoordinated": {"p0": "-60 dBm", "compensation": 0.5},
    }
    for snr, dbm in ((1e2, -60 + 51 + 10 * np.log10(52)), (1e-2, 23)):
        power = run_small(cell([snr]) | keys | GRANTS).table("users")["mean_power"]
        assert 23 + 10 * np.log10(power) == pytest.approx([dbm])


def runs_of(subbands):
    pairs = combinations(range(subbands + 1), 2)
    return [[first <= band < stop for band in range(subbands)] for first, stop in pairs]


def nearest(schedule, own):
    places, beams = listed(schedule)
    return schedule_of(*nearest_grants(places, beams.tobytes(), own, np.ones(own.shape[1])), own)


def test_rounding_finds_the_nearest_grant():
    own, schedule = random_channels(1, 3, 2, 4, 2), random_channels(2, 3, 2, 1, 2)[:, :, 0] / 8
    rounded = nearest(schedule, own)
    check_grants(rounded, np.zeros(2), 4)

    def distance(beams, grant):
        return (abs(beams) ** 2 + abs(grant) ** 2).sum() - 2 * abs((beams.conj() * grant).sum(axis=1)).sum()

    for user in range(2):
        every = [
            np.outer(held, precoder) * np.sqrt(share * 3 / sum(held))
            for held, precoder, share in product(runs_of(3), PRECODERS[2], np.linspace(0, 1, 60))
        ]
        best = min(distance(schedule[:, user], grant) for grant in every)
        assert best - 0.01 < distance(schedule[:, user], rounded[:, user]) <= best + 1e-12
    assert (nearest(rounded, own) == rounded).all()


@pytest.mark.parametrize(
    ("amplitudes", "expected"),
    [
        ([1, 0, 1, 0], [2 / 3, 2 / 3, 2 / 3, 0]),
        ([1.2, 0, 0, 1], [1.2, 0, 0, 0]),
        ([0, 1, 0.8, 0], [0, 0.9, 0.9, 0]),
        ([0, 1.5, 1.5, 0], [0, 2**0.5, 2**0.5, 0]),
    ],
)
def test_a_gap_a_second_density_and_too_much_power_are_rounded_away(amplitudes, expected):
    schedule = np.array(amplitudes, complex)[:, None, None]
    assert nearest(schedule, np.ones((4, 1, 1, 1), complex)).ravel() == pytest.approx(expected)


def test_filling_a_gap_takes_no_port_that_is_not_there():
    """Four users have the middle subband, and a stronger fifth has the two beside it."""
    schedule, own = np.zeros((3, 5, 1), complex), np.ones((3, 5, 4, 1), complex)
    schedule[1, :4] = schedule[::2, 4] = 1
    rounded = nearest(schedule, own)
    check_grants(rounded, np.zeros(5), 4)
    assert rounded[:, 4].all()


@pytest.mark.parametrize("algorithm", ["local", "pipelined", "uncoordinated"])
@pytest.mark.parametrize("tx", [1, 2, 4])
def test_what_a_built_in_scheduler_decides_needs_no_rounding(monkeypatch, algorithm, tx):
    monkeypatch.delattr("cellfp.agents.mac.grants._round")
    keys = GRANTS | {"scheduling.algorithms": [algorithm], "radio.user_antennas": tx, "slots": 10}
    assert checked_schedules(small_plan(keys)).any()


def test_a_stream_is_shared_nearly_as_well_as_it_can_be():
    """Against every way to give five subbands to three users, whose values grow less than their widths."""
    shares, runs = [], [None, *combinations(range(6), 2)]
    for seed in range(20):
        gains, values = np.random.default_rng(seed).exponential(size=(3, 5)), np.zeros((3, 5, 6))
        for first, stop in runs[1:]:
            values[:, first, stop] = np.log1p(gains[:, first:stop] / (stop - first)).sum(axis=1)
        holders, tables = np.full(5, -1), (np.empty((4, 6)), np.empty((4, 6)))
        work = Sharing(values, np.ones(3, int), np.empty(3, int), *tables)
        share_band(holders, 3, work)
        held = {user: np.flatnonzero(holders == user) for user in set(holders) - {-1}}
        assert all((np.diff(bands) == 1).all() for bands in held.values())
        best = max(
            sum(values[user, *run] for user, run in enumerate(choice) if run)
            for choice in product(runs, repeat=3)
            if all(a[1] <= b[0] for a, b in combinations(sorted(filter(None, choice)), 2))
        )
        shares.append(sum(values[user, bands[0], bands[-1] + 1] for user, bands in held.items()) / best)
    assert np.mean(shares) > 0.98 and max(shares) <= 1 + 1e-12


def test_the_search_comes_near_the_best_grants():
    """Against every pair of full-power grants, for two users on two subbands."""
    shares = []
    for seed in range(8):
        own, schedule = random_channels(seed, 2, 2, 2, 2) / 4, np.zeros((2, 2, 2), complex)
        rules, prices = Rules(PRECODERS[2], 2, 0.0, np.inf, 1.0, 2), np.zeros((2, 2, 2, 2), complex)
        improve_grants(own.transpose(0, 2, 3, 1).copy(), np.ones(2), prices, rules, schedule)

        def rate(beams, own=own):
            signals = np.einsum("bkmn,bkn->bmk", own, beams)
            inverse = np.linalg.inv(np.eye(2) + signals.conj().swapaxes(1, 2) @ signals)
            return -np.log(np.einsum("bkk->bk", inverse).real).sum()

        grants = [
            np.outer(held, c) for held in ([0, 0], [1, 1], [2**0.5, 0], [0, 2**0.5]) for c in PRECODERS[2]
        ]
        shares.append(rate(schedule) / max(rate(np.stack(pair, 1)) for pair in product(grants, grants)))
    assert np.mean(shares) > 0.95 and min(shares) > 0.85


class Gathering(cellfp.Scheduler):
    sends_decisions = sends_feedback = False

    def decide(self, slot):
        beams = np.zeros((self.cell.subbands, self.cell.users, 1))
        beams[0, 0] = self.cell.options["density"] ** 0.5
        return beams


class Everywhere(Gathering):
    def decide(self, slot):
        return np.ones((self.cell.subbands, self.cell.users, 1))


@pytest.mark.parametrize(("grants", "expected"), [("ideal", [0, 1, 0, 1]), ("nr", [0, 1, 1, 1])])
def test_link_adaptation_silences_a_weak_subband_only_at_the_end_of_a_grant(cell, grants, expected):
    keys = cell([10.0]) | {"radio.rates": "nr", "radio.grants": grants, "scheduling.algorithms": [Everywhere]}
    path = keys["channels"]["file"]
    np.save(path, np.load(path) * np.reshape([1e-3, 1, 1e-3, 1], (4, 1, 1, 1, 1)))
    assert (schedules_on_air(small_plan(keys))[..., 0, 0] == expected).all()


def test_a_scheduler_of_your_own_can_gather_power_up_to_the_limit(cell):
    keys = cell([1.0]) | GRANTS | {"scheduling.algorithms": [Gathering]}
    assert entry(keys | {"options.density": 4})["sum_rate_mbps"] == pytest.approx(2.5 * np.log2(5))
    with pytest.raises(cellfp.InputError, match=r"mean power on the subbands is 1\.25"):
        entry(keys | {"options.density": 5})


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (GRANTS | {"radio.user_antennas": 3}, "1, 2 and 4 user antennas, and none for 3"),
        ({"uncoordinated.p0": "-139 dBm/Hz"}, "uncoordinated.p0: .* is a density"),
        ({"uncoordinated.p0": "95 dBm"}, "uncoordinated.p0: .* minus missing"),
    ],
)
def test_what_is_refused(keys, complaint):
    with pytest.raises(cellfp.InputError, match=complaint):
        small_plan(keys)
