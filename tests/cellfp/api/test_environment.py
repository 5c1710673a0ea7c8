"""The PettingZoo environment, and the same agent as a `Policy` in a study."""

import copy
import pickle
import sys
import warnings

import numpy as np
import pytest
from small_runs import digests, facts, fault, play, restored_digest, run_small

import cellfp
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot, save
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.scenario.algorithms import class_name
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

pytestmark = pytest.mark.filterwarnings("ignore::cellfp.CellfpWarning")

SMALL = {"slots": 8, "layout.users_per_cell": 4, "radio.station_antennas": 2}
FAULTS = {
    "faults": [
        {"kind": "crash", "station": 2, "slot": 2, "slots": 2},
        {"kind": "pause", "station": 1, "slot": 0, "slots": 2},
        {"kind": "straggler", "station": 4, "slot": 3, "delay": "2 ms"},
        *({"kind": "pause", "station": station, "slot": 5, "slots": 1} for station in range(7)),
    ]
}
ROUGH = SMALL | FAULTS | {"backhaul": {"latency": "1 ms", "jitter": "3 ms", "loss": "20%"}, "warmup": 2}
NR = {
    "radio": {"subbands": 3, "rates": "nr", "grants": "nr", "user_speed": "3 km/h", "prediction": "wiener"},
    "messages.bits": 16,
}
FILES = {"kind": "ftp3", "load": "10 Mbit/s", "file_bytes": 2000}


def fixed_action(fields):
    """It depends on every field, so that any difference between two observations reaches the rates."""
    mixed = sum(float(np.sin(7 * field).sum()) for field in fields.values())
    powers = np.cos(mixed + 9 * fields["gains"]).clip(0, 1)
    return np.append(powers, [mixed % 1, fields["interference"][0]])


class Fixed(cellfp.Policy):
    message_size = 2

    def act(self, observation):
        return fixed_action(self.read(observation))


def episode(env, choose=None, **reset):
    """For each slot: the observations that it opened with, and the reward and the infos that it gave."""
    choose = choose or (lambda agent, slot, observation: fixed_action(env.read(observation)))
    observations, steps = env.reset(**reset)[0], []
    while env.agents:
        assert all(env.observation_space(agent).contains(own) for agent, own in observations.items())
        assert env.state_space.contains(env.state())
        opened = np.array(list(observations.values()))
        assert np.array_equal(env.state(), opened.ravel())
        actions = {agent: choose(agent, len(steps), own) for agent, own in observations.items()}
        observations, rewards, _, _, infos = env.step(actions)
        steps.append((opened, rewards["station_0"], list(infos.values())))
    return steps


def column(steps, name):
    return np.array([[own[name] for own in infos] for *_, infos in steps])


def observations_of(steps):
    return np.array([observations for observations, *_ in steps])


def plan_of(keys, policy):
    loaded = load_scenario(keys | {"scheduling.algorithms": [policy]})
    return Experiment(loaded, (), {class_name(policy): policy}).plans[0]


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [("paper-mimo", {}), ("paper-siso", FAULTS), ("uma", FAULTS | {"warmup": 0, "layout.users_per_cell": 2})],
)
def test_pettingzoos_own_test_passes(scenario, keys):
    from pettingzoo.test import parallel_api_test  # here, so that the tests can be collected without it

    env = cellfp.parallel_env(scenario, keys | {"slots": 7}, message_size=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(env)


def test_a_seed_and_a_drop_fix_the_whole_episode():
    env = cellfp.parallel_env(ROUGH, message_size=2)

    def played(env, **reset):
        steps = episode(env, **reset)
        return observations_of(steps).tobytes(), [step[1:] for step in steps]

    first, following = played(env, seed=5), played(env)
    assert played(pickle.loads(pickle.dumps(env)), seed=5) == first != following
    assert played(copy.deepcopy(env), seed=5, options={"drop": 1}) == following
    assert played(cellfp.parallel_env(ROUGH, {"seed": 5}, 2)) == first
    assert played(env, options={"drop": 1}) == played(env, seed=1, options={"drop": 1}) != following


@pytest.mark.parametrize("runtime", ["inline", pytest.param("ray", marks=pytest.mark.ray)])
def test_a_policy_gets_the_environments_rates_in_a_study(runtime):
    points = [{"radio.subbands": 1}, NR, {"traffic": FILES, "backhaul.neighbours": 2}]
    for keys in points if runtime == "inline" else [NR | {"runtime.stations_per_actor": 7}]:
        steps = episode(cellfp.parallel_env(ROUGH, keys, 2), options={"drop": 1})
        study = ROUGH | keys | {"drops": 2, "scheduling.algorithms": [Fixed], "record.impact": False}
        slots = run_small(study, runtime).table("slots")
        is_ours = np.array(slots["drop"]) == 1
        rates = column(steps, "rate_mbps").sum(axis=1)
        assert rates.any()
        np.testing.assert_allclose(rates, np.array(slots["sum_rate_mbps"])[is_ours], rtol=1e-12)
        assert (
            column(steps, "bytes_sent").sum(axis=1).tolist()
            == np.array(slots["bytes_sent"])[is_ours].tolist()
        )


def test_a_policy_goes_on_from_a_checkpoint_with_the_messages_that_it_held():
    plan = plan_of(ROUGH, Fixed)
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


def with_channels(path, channels, serving, keys=None, **arguments):
    """A unit channel has an SNR of 1."""
    np.savez(path, H=channels, serving=serving)
    axes = "time station user rx tx" if channels.ndim == 5 else "station user rx tx"
    radio = {"max_power": "0 dBm", "noise": "0 dBm", "bandwidth": "1 MHz"}
    scenario = {
        "slots": 6,
        "channels": {"file": str(path), "axes": axes, "variable": "H", "serving": "serving"},
        "radio": radio,
    }
    return cellfp.parallel_env(scenario, keys, **arguments)


def test_observations_rates_and_reward_are_those_worked_out_by_hand(tmp_path):
    channels = np.sqrt([[999, 99, 9, 3], [1, 9, 4, 99]]).reshape(2, 4, 1, 1) + 0j
    keys = {"scheduling.weights": [2, 10, 5, 1]}
    env = with_channels(tmp_path / "h.npz", channels, [0, 0, 0, 1], keys, listed_users=2)
    first, second = map(env.read, env.reset()[0].values())
    assert first["weights"].tolist() == [1, 0.5] and second["mask"].tolist() == [1, 0]
    np.testing.assert_allclose(first["gains"], [[2 / 3], [1 / 3]], rtol=1e-6)
    np.testing.assert_allclose(first["cross_gains"], [[1 / 3], [np.log10(5) / 3]], rtol=1e-6)
    np.testing.assert_allclose([first["top_weight"], first["interference"]], [[1 / 3], [0]], rtol=1e-6)
    observations, rewards, *_, infos = env.step({"station_0": [0.5, -3], "station_1": [7, 1]})
    rates = np.log2([1 + 49.5 / 4, 1 + 99 / 5.5])
    np.testing.assert_allclose([own["rate_mbps"] for own in infos.values()], rates)
    in_turns = np.log2([1 + 999 / 2, 1 + 99 / 10, 1 + 9 / 5, 1 + 99 / 4]) / [3, 3, 3, 1] @ [2, 10, 5, 1]
    np.testing.assert_allclose([own["own_reward"] for own in infos.values()], rates * [10, 1] / in_turns)
    assert rewards["station_1"] == pytest.approx(rates @ [10, 1] / in_turns)
    measured = env.read(np.array(list(observations.values())))["interference"]
    np.testing.assert_allclose(measured[:, 0], np.log10([4, 5.5]) / 3, rtol=1e-6)


def test_a_user_sends_on_its_strongest_beam(tmp_path):
    channels = np.random.default_rng(0).normal(size=(1, 11, 2, 3, 2)) @ [3, 3j]
    env = with_channels(
        tmp_path / "h.npz", channels, [0] * 11, {"scheduling.weights": list(range(11, 0, -1))}
    )
    snr = np.linalg.svd(channels[0])[1][:, 0] ** 2
    gains = env.read(env.reset()[0]["station_0"])["gains"]
    np.testing.assert_allclose(gains[:11, 0], np.log10(1 + snr) / 3, rtol=1e-6)
    infos = env.step({"station_0": np.eye(16)[9]})[-1]
    assert infos["station_0"]["rate_mbps"] == pytest.approx(np.log2(1 + snr[9]))


def test_with_nr_grants_a_user_gathers_its_power_on_the_subbands_that_it_uses():
    class Narrow(cellfp.Policy):
        def act(self, observation):
            return 0.5 * np.eye(16 * 3)[1]

    keys = SMALL | NR | {"slots": 1, "radio.user_antennas": 1, "radio.max_power": "60 dBm"}
    powers = play(plan_of(keys, Narrow))[0].outcome()["last_power"]
    np.testing.assert_allclose(powers[powers > 0], 0.5)
    assert powers.any()


@pytest.mark.parametrize(
    "keys",
    # Every algorithm's fair weights count a slot's rate as the slot closes, even if its grant is delayed.
    [{}, {"radio.grant_delay": "2 ms", "scheduling.weights": "fixed"}],
)
def test_no_observation_depends_on_later_channels(tmp_path, keys):
    channels = np.random.default_rng(0).normal(size=(12, 3, 6, 2, 2, 2)) @ [3, 3j]
    changed = channels.copy()
    # A file's mean gains would tell of its future, so each link keeps its own.
    changed[3:] = channels[:2:-1]
    seen = [
        observations_of(
            episode(with_channels(tmp_path / f"{n}.npz", own, [0, 0, 1, 1, 2, 2], keys, message_size=2))
        )
        for n, own in enumerate([channels, changed])
    ]
    assert np.array_equal(seen[0][:3], seen[1][:3])
    assert not np.array_equal(seen[0][3], seen[1][3])


@pytest.mark.parametrize(
    ("backhaul", "arrives_in"),
    [({}, 2), ({"latency": "2.5 ms"}, 4), ({"loss": "100%"}, None), ({"preset": "none"}, None)],
)
def test_no_observation_depends_on_a_packet_that_has_not_arrived(backhaul, arrives_in):
    env = cellfp.parallel_env(SMALL, {"backhaul": backhaul}, message_size=1)

    def saying(word):
        def choose(agent, slot, _):
            return np.append(np.ones(16), word * ((agent, slot) == ("station_3", 1)))

        return observations_of(episode(env, choose, seed=1))

    quiet, told = saying(0), saying(0.75)
    differing = np.argwhere((quiet != told).any(axis=2)).tolist()
    assert differing == [[arrives_in, station] for station in (0, 1, 2, 4, 5, 6) if arrives_in]
    if arrives_in:
        fields = env.read(told[arrives_in, 0])
        assert sorted(fields["messages"][:, 0]) == [0] * 5 + [0.75] and fields["heard"].all()
        np.testing.assert_allclose(fields["ages"], np.log10(arrives_in), rtol=1e-6)


def test_an_overtaken_message_does_not_replace_a_newer_one():
    env = cellfp.parallel_env(SMALL, {"slots": 30, "backhaul.jitter": "8 ms"}, message_size=1)
    steps = episode(env, lambda agent, slot, _: np.append(np.ones(16), slot / 32))
    sent_in = env.read(observations_of(steps))["messages"]
    assert (np.diff(sent_in, axis=0) >= 0).all() and sent_in[-1].all()


def test_messages_keep_to_the_budget():
    def sent(keys):
        return column(episode(cellfp.parallel_env(SMALL, keys, 2)), "bytes_sent")

    packet = sent({})[0, 0] / 6
    assert packet > 16
    assert (sent({"messages.budget": f"{2.5 * 8 * packet} kbit/s"}) == 2 * packet).all()


def test_a_crashed_station_stays_an_agent_and_its_action_is_ignored():
    env = cellfp.parallel_env(SMALL | fault("crash", station=2, slots=2))

    def choose(agent, slot, _):
        return "nothing" if agent == "station_2" and slot in (1, 2) else np.ones(16)

    steps = episode(env, choose)
    assert np.flatnonzero(column(steps, "rate_mbps")[:, 2] == 0).tolist() == [1, 2]
    assert np.argwhere(column(steps, "is_down")).tolist() == [[0, 2], [1, 2]]
    assert np.argwhere(~observations_of(steps).any(axis=2)).tolist() == [[1, 2], [2, 2]]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (np.ones(3), r"shape \(16,\), not \(3,\)"),
        (np.full(16, np.nan), "finite"),
        (np.full(16, np.inf), "finite"),
        (None, "real numbers"),
        (np.ones(16) * 1j, "real numbers"),
        ([[1], [1, 2]], "no array"),
    ],
)
def test_a_bad_action_is_named_and_loses_nothing(action, words):
    class Bad(cellfp.Policy):
        def act(self, observation):
            return action

    env = cellfp.parallel_env(SMALL)
    good = dict.fromkeys(env.reset(seed=1)[0], np.ones(16))
    with pytest.raises(cellfp.InputError, match=f"station_4: .*{words}"):
        env.step(good | {"station_4": action})
    reward = env.step(good)[1]
    env.reset(seed=1)
    assert env.step(good)[1] == reward
    with pytest.raises(cellfp.InputError, match=f"act at station . in slot 0: .*{words}"):
        play(plan_of(SMALL, Bad))


def test_other_mistakes_are_named(monkeypatch):
    env = cellfp.parallel_env(SMALL)
    for mistake, words in [
        (lambda: env.step({}), "reset"),
        (lambda: env.reset(options={"drop": -1}), "the drop must be a whole number"),
        (lambda: env.reset() and env.step({}), "station_0 has no action"),
        (lambda: env.step({0: 1}), "no agent 0"),
        (lambda: env.read(np.zeros(3)), "last axis"),
        (lambda: cellfp.parallel_env(SMALL, message_size=1.5), "message_size must be a whole number"),
    ]:
        with pytest.raises(cellfp.InputError, match=words):
            mistake()
    monkeypatch.delitem(sys.modules, "cellfp.api.environment")
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match="pip install pettingzoo"):
        cellfp.parallel_env(SMALL)


LEARNT = """
import cellfp

class Learnt(cellfp.Policy):
    parameters_file = "learnt.npz"

    def act(self, observation):
        return self.parameters["powers"] * self.random().random()
"""


def save_parameters(power):
    np.savez("learnt.npz", powers=np.full(16, power), unused=np.arange(100_000))


@pytest.mark.parametrize("is_named", [True, False])
def test_changed_parameters_are_not_reused_and_enter_no_checkpoint(here, is_named):
    class Learnt(cellfp.Policy):
        parameters_file = "learnt.npz"

        def act(self, observation):
            return self.parameters["powers"]

    (here / "learnt.py").write_text(LEARNT)
    keys = {"scheduling.algorithms": ["learnt:Learnt" if is_named else Learnt]}
    with pytest.raises(cellfp.InputError, match=r"parameters_file is missing.*learnt\.npz"):
        run_small(keys)
    (here / "learnt.npz").write_text("no arrays")
    with pytest.raises(cellfp.InputError, match=r"loading learnt\.npz failed"):
        run_small(keys)
    save_parameters(1.0)
    first = run_small(keys, out="first")
    assert facts(run_small(keys, reuse="first"))["reused_runs"] == 1
    save_parameters(0.1)
    second = run_small(keys, reuse="first")
    assert facts(second)["reused_runs"] == 0 and digests(second) != digests(first)
    run, runtime = Run(plan_of(SMALL, Learnt)), Inline()
    play_slot({0: run}, runtime)
    save({0: run}, runtime)
    assert len(run.state()) < 100_000


@pytest.mark.ray
def test_parameters_travel_to_the_actors(here, monkeypatch):
    (here / "learnt.py").write_text(LEARNT)
    keys = {"scheduling.algorithms": ["learnt:Learnt"], "runtime.stations_per_actor": 7}
    save_parameters(0.5)
    inline, hosting = digests(run_small(keys)), Experiment.hosting

    def without_the_file(*arguments):
        (here / "learnt.npz").unlink()
        return hosting(*arguments)

    monkeypatch.setattr(Experiment, "hosting", without_the_file)
    assert digests(run_small(keys, "ray")) == inline
