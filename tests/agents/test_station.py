import numpy as np
import pytest
from small_runs import Watching, entry, play, random_channels, run_small, small_plan

import cellfp
from cellfp.agents.hosting.host import Host
from cellfp.base.codec import pack
from cellfp.coordinator.protocol.plan import Plan
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given
from cellfp.scenario.algorithms import BUILT_IN

SERVING = np.repeat(np.arange(3), 4)


def calls_to_station_0(channels, algorithm):
    watching, slots = Watching(), 12 if algorithm in ("local", "pipelined") else 1
    play(Plan(DropSpec(Given(channels=channels[None], serving=SERVING)), algorithm, slots, 5), watching)
    return [(call.step, call.common, call.each[0], replies[0]) for call, replies in watching.seen]


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_a_station_s_decisions_do_not_depend_on_channels_that_it_may_not_know(algorithm):
    channels = random_channels(1, 3, 12, 2, 2)
    changed = channels.copy()
    changed[1:, SERVING != 0] = random_channels(2, 2, 8, 2, 2)
    calls, other_calls = calls_to_station_0(channels, algorithm), calls_to_station_0(changed, algorithm)
    # Set up in the changed world, but hearing the packets of the first, it answers as in the first.
    host = Host()
    for (step, common, own, reply), (_, _, other_own, _) in zip(calls, other_calls, strict=True):
        given = other_own if step in ("install", "measure") else own
        assert pack(host.call(0, step, common, [given])) == pack([reply])
    heard_other_packets = pack([call[2] for call in calls[:-1]]) != pack(
        [call[2] for call in other_calls[:-1]]
    )
    assert heard_other_packets == (algorithm != "uncoordinated")


def test_proportional_fair_weights_follow_the_true_rates():
    watching = Watching()
    play(small_plan(), watching)
    weights = [np.frombuffer(replies[1][3]) for call, replies in watching.seen if call.step == "open"]
    rates = [call.each[1].rates_mbps for call, _ in watching.seen if call.step == "close"]
    assert (weights[0] == 1000).all()
    assert 1 / weights[2] == pytest.approx(0.99 * (0.99 * 0.001 + 0.01 * rates[0]) + 0.01 * rates[1])


def test_a_shortlist_schedules_only_the_heaviest_users_and_needs_fewer_channels():
    weights = np.linspace(1, 2, 28)
    keys = {"scheduling.shortlist": 2, "scheduling.weights": weights.tolist()}
    for algorithm in ("fp", "wmmse"):
        result = run_small(keys | {"scheduling.algorithms": [algorithm]})
        users = result.table("users")
        listed = [user for cell in range(7) for user in np.flatnonzero(users["station"] == cell)[-2:]]
        assert set() < set(np.flatnonzero(users["rate_mbps"])) <= set(listed)
        assert result.summary["results"][0]["channel_scalars_per_slot"] == 6 * len(listed) * 8
    assert entry()["channel_scalars_per_slot"] == 6 * 28 * 8


def test_solve_returns_the_contract_s_arrays():
    channels, weights = random_channels(3, 4, 12, 2, 3), np.arange(1, 13)
    solution = cellfp.solve(channels, SERVING, weights, max_power=4.0, noise_power=0.5, rounds=7)
    assert solution.schedule.shape == (4, 2) and (solution.schedule[3] == -1).all()
    scheduled = solution.schedule[solution.schedule >= 0]
    assert set(scheduled) == set(np.flatnonzero(solution.beamformers.any(axis=1)))
    assert (SERVING[scheduled] == np.nonzero(solution.schedule >= 0)[0]).all()
    assert np.linalg.norm(solution.beamformers, axis=1).max() == pytest.approx(2)
    assert (len(solution.f_o), len(solution.f_q), solution.stop_reason) == (8, 7, "round-limit")
    assert solution.f_o[-1] == pytest.approx(weights @ np.log1p(solution.sinr))
    assert repr(solution).endswith(f"users scheduled: {len(scheduled)}, rounds: 7, round-limit>")
    again = cellfp.solve(channels, SERVING, weights, 4.0, 0.5, rounds=0, start=solution.beamformers)
    assert again.f_o == pytest.approx(solution.f_o[-1:])


def test_solve_stops_at_its_tolerance():
    solution = cellfp.solve(random_channels(3, 3, 12, 2, 2), SERVING, np.ones(12), rounds=500, tolerance=1e-4)
    changes = np.abs(np.diff(solution.f_q)) / solution.f_q[1:]
    assert solution.stop_reason == "converged" and changes[-1] <= 1e-4 < changes[:-1].min()


@pytest.mark.parametrize("algorithm", ["fp", "wmmse"])
def test_units_change_no_answer(algorithm):
    channels, weights = random_channels(4, 3, 12, 2, 2), np.linspace(1, 2, 12)
    plain = cellfp.solve(channels, SERVING, weights, algorithm=algorithm, rounds=10)
    small = cellfp.solve(channels * 1e-6, SERVING, weights, noise_power=1e-12, algorithm=algorithm, rounds=10)
    assert small.f_o == pytest.approx(plain.f_o, rel=1e-9)
    for factor in (1e-60, 1e60):
        scaled = cellfp.solve(channels, SERVING, weights * factor, algorithm=algorithm, rounds=10)
        assert scaled.f_q / factor == pytest.approx(plain.f_q, rel=1e-9)


@pytest.mark.filterwarnings("ignore::cellfp.CellfpWarning")
@pytest.mark.parametrize("algorithm", ["fp", "wmmse"])
def test_rank_one_channels_at_120_db(algorithm):
    channels = 1e5 * random_channels(5, 3, 12, 4, 1) * random_channels(6, 3, 12, 1, 2) / 3
    solution = cellfp.solve(channels, SERVING, np.ones(12), algorithm=algorithm, rounds=20)
    assert (np.diff(solution.f_o) >= -1e-6 * solution.f_o[1:]).all()
    assert np.linalg.norm(solution.beamformers, axis=1).max() <= 1 + 1e-12
    alone = cellfp.solve(channels[:1, :1], [0], [1], algorithm="fp")
    assert alone.sinr == pytest.approx([(np.abs(channels[0, 0]) ** 2).sum()], rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"algorithm": "fpp"}, 'Did you mean "fp"'),
        ({"algorithm": "no_such_module:Thing"}, "no_such_module"),
        ({"algorithm": None}, "algorithm"),
        ({"rounds": -1}, "rounds"),
        ({"rounds": 2.5}, "rounds"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"start": np.full((12, 2), 0.5)}, "4 transmitting users in cell 0"),
    ],
)
def test_solve_names_a_bad_argument(arguments, named):
    with pytest.raises(ValueError, match=named):
        cellfp.solve(random_channels(1, 3, 12, 2, 2), SERVING, np.ones(12), **arguments)


def test_wmmse_starts_on_strongest_beams_at_controlled_powers():
    keys = {
        "scheduling.algorithms": ["wmmse"],
        "scheduling.rounds": 0,
        "slots": 1,
    }
    run, _ = play(small_plan(keys))
    users, beams, _ = run.stations.on_air()
    own = run.drop.first_channels[run.drop.serving[users], users]
    powers = np.maximum((np.abs(own) ** 2).mean(axis=(1, 2)) / 10, 1) ** -0.35
    assert len(users) == 28 and np.linalg.norm(beams, axis=1) ** 2 == pytest.approx(powers)
    _, at_random, _ = play(small_plan(keys | {"wmmse.start": "random"}))[0].stations.on_air()
    assert np.linalg.norm(at_random, axis=1) == pytest.approx(np.ones(28))
    received = np.linalg.norm(own @ beams[..., None], axis=(1, 2))
    assert received == pytest.approx(np.linalg.norm(own, 2, axis=(1, 2)) * np.sqrt(powers))
