"""`radio.near_cells`: channels that are made beside the stations, and white interference from the rest."""

import gc
import tracemalloc
from types import FunctionType, ModuleType

import numpy as np
import pytest
from small_runs import (
    FAULTS,
    digests,
    entry,
    play,
    random_channels,
    restored_digest,
    run_small,
    small_plan,
)

import cellfp
from cellfp.agents.station import Station
from cellfp.coordinator.protocol import run as runs
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.near import sparse_drop
from cellfp.network.radio.near.sparse_drop import SparseDrop

MOVING = {"radio.user_speed": "30 km/h", "radio.estimation_error": "2%", "radio.grant_delay": "2 ms"}
UMA = {"radio.model": "38.901-uma", "layout.cells": 21, "layout.sectors": 3, "layout.spacing": "500 m"}
NR = {
    "radio.subbands": 2,
    "radio.rates": "nr",
    "traffic.kind": "ftp3",
    "traffic.load": "400 Mbit/s",
    "slots": 8,
}
PIPELINED = {"scheduling.algorithms": ["pipelined"], "slots": 8, "backhaul.neighbours": 3}
WORLDS = {
    "static": {},
    "per-slot": {"radio.fading": "per-slot", "scheduling.tolerance": 0.1, "scheduling.algorithms": ["wmmse"]},
    "predicted": MOVING | {"radio.prediction": "wiener", "radio.sounding_interval": "2 ms"},
    "faults": FAULTS["crash at a rate"] | {"backhaul.neighbours": 3},
    "prices": MOVING | PIPELINED | {"messages.feedback": "prices"},
    "sent": MOVING | NR | PIPELINED | {"messages.channels": "sent"},
    "empty cells": {"layout.users_per_cell": 1, "radio.shadowing": "20 dB", "radio.subbands": 3},
}


@pytest.mark.parametrize("keys", WORLDS.values(), ids=WORLDS)
def test_with_all_cells_near_the_hosts_give_what_one_process_gives_on_the_same_draws(keys, monkeypatch):
    plan = small_plan(keys | {"radio.near_cells": 7})
    hosted, records = play(plan)
    monkeypatch.setattr(runs, "SparseDrop", ModuleType)  # which no drop is
    whole, expected = play(plan)
    assert type(whole.air) is not type(hosted.air)
    assert hosted.outcome()["rate_mbps"].sum() > 0
    assert hosted.outcome()["digest"] == whole.outcome()["digest"]
    assert records == expected


@pytest.mark.parametrize("keys", [{}, MOVING | {"radio.subbands": 2, "radio.estimation_error": "0%"}])
def test_rays_are_the_same_with_and_without_it(keys):
    keys = keys | UMA | {"layout.users_per_cell": 2, "slots": 2}
    near, whole = run_small(keys | {"radio.near_cells": 21}), run_small(keys)
    assert digests(near) == digests(whole)
    for column in ("coupling_gain_db", "geometry_sir_db"):
        assert near.table("users")[column] == pytest.approx(whole.table("users")[column])


def test_a_files_channels_are_the_same_with_and_without_it(tmp_path):
    np.save(tmp_path / "h.npy", 1e-6 * np.stack([random_channels(time, 3, 9, 2, 2) for time in range(3)]))
    keys = {"channels.file": str(tmp_path / "h.npy"), "channels.axes": "time station user rx tx"}
    keys |= {"layout.users_per_cell": 3}
    assert entry(keys | {"radio.near_cells": 99})["digest"] == entry(keys)["digest"]
    assert entry(keys | {"radio.near_cells": 2})["digest"] != entry(keys)["digest"]


def test_far_cells_are_white_at_their_mean_gains_and_real_powers():
    run, _ = play(small_plan({"layout.cells": 19, "radio.near_cells": 4, "scheduling.algorithms": ["local"]}))
    drop, (users, beams, _) = run.drop, run.stations.on_air()
    powers, cells = (np.abs(beams) ** 2).sum(axis=1), drop.serving[users]
    assert powers.min() < 0.5
    for stream, station in enumerate(cells):
        is_near = np.isin(cells, drop.near[station])
        white = 1 + (drop.gains[station, users] * powers)[~is_near].sum()
        signals = np.einsum("urt,ut->ur", drop.first_channels[station, users], beams)
        others = signals[is_near & (np.arange(len(users)) != stream)]
        covariance = white * np.eye(drop.rx) + others.T @ others.conj()
        expected = signals[stream].conj() @ np.linalg.solve(covariance, signals[stream])
        assert run.sinr[0, users[stream]] == pytest.approx(expected.real, rel=1e-6)


def test_keyed_draws_follow_the_papers_model():
    keys = {"layout.cells": 61, "radio.near_cells": 7}
    drop = SparseDrop(small_plan(keys).drop)
    unshadowed = Drop(small_plan({"layout.cells": 61, "radio.shadowing": "0 dB"}).drop)
    shadow_db = 10 * np.log10(drop.gains / unshadowed.gains)
    assert (shadow_db.mean(), shadow_db.std()) == pytest.approx((0, 8), abs=0.2)
    fading = (drop.first_channels / np.sqrt(drop.gains)[..., None, None]).reshape(-1, 4)
    assert fading.conj().T @ fading / len(fading) == pytest.approx(np.eye(4), abs=0.03)
    assert (np.mean(fading**2), np.mean(np.abs(fading) ** 4)) == pytest.approx((0, 2), abs=0.05)


def test_a_horizon_finds_the_same_stations_and_its_sample_stands_for_the_rest(monkeypatch):
    monkeypatch.setattr(sparse_drop, "LEAST_HORIZON", 90)
    monkeypatch.setattr(sparse_drop, "SAMPLED_USERS", 300)
    drop = SparseDrop(small_plan({"layout.cells": 331, "radio.near_cells": 7}).drop)
    exact = Drop.coupling(drop)
    assert drop.coupling().cells.shape == (331, 90)
    assert np.mean(drop.serving == drop.gains.argmax(axis=0)) > 0.995
    for part in ("suffered", "caused"):
        within = np.take_along_axis(getattr(exact, part), drop.coupling().cells, axis=1)
        assert np.isclose(getattr(drop.coupling(), part), within).mean() > 0.99  # at the rim, ties are cut
    beyond = exact.suffered.sum() - drop.coupling().suffered.sum()
    assert drop.coupling().beyond.sum() == pytest.approx(beyond, rel=0.1)
    far = sum(drop.far(station)[1].sum() for station in range(331))
    left_out = sum(drop.gains[i, ~np.isin(drop.serving, drop.near[i])].sum() for i in range(331))
    assert far == pytest.approx(left_out, rel=0.01)


def test_memory_for_a_cell_does_not_grow_with_the_cells(monkeypatch):
    monkeypatch.setattr(sparse_drop, "LEAST_HORIZON", 20)
    monkeypatch.setattr(sparse_drop, "SAMPLED_USERS", 50)
    peaks = {}
    for cells in (7, 127, 919):  # the first one compiles
        plan = small_plan({"layout.cells": cells, "radio.near_cells": 3, "slots": 1, "scheduling.rounds": 1})
        tracemalloc.start()
        play(plan)[0].outcome()
        peaks[cells] = tracemalloc.get_traced_memory()[1] / cells
        tracemalloc.stop()
    assert peaks[919] < 1.1 * peaks[127]


def test_no_reference_leads_from_a_station_to_the_air_beside_it():
    runtime = Inline()
    play(small_plan(MOVING | {"radio.near_cells": 4}), runtime)
    stations = [station for station in runtime._host._host._runs[0] if isinstance(station, Station)]
    airs = [air._fading.at(0) for air in runtime._host._airs[0]]
    reached, waiting = {}, list(stations)
    while waiting:
        thing = waiting.pop()
        if id(thing) not in reached and not isinstance(thing, type | ModuleType | FunctionType):
            reached[id(thing)] = thing
            waiting += gc.get_referents(thing)
    arrays = [thing for thing in reached.values() if isinstance(thing, np.ndarray)]
    assert len(stations) == 7 and arrays
    assert not [thing for thing in reached.values() if ".radio." in type(thing).__module__]
    airs += [air._fading.drop.first_channels for air in runtime._host._airs[0]]
    assert not any(np.may_share_memory(array, channels) for array in arrays for channels in airs)


def test_a_restored_run_goes_on_alike():
    plan = small_plan(WORLDS["sent"] | {"radio.near_cells": 5, "radio.prediction": "wiener"})
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.ray
def test_actors_make_their_air_again_after_a_crash():
    keys = FAULTS["crash"] | MOVING | {"radio.near_cells": 4, "runtime.stations_per_actor": 4}
    keys |= {"scheduling.algorithms": ["fp", "pipelined"]}
    assert digests(run_small(keys, "ray")) == digests(run_small(keys))


def test_stations_hear_their_near_cells_and_no_more():
    assert len(run_small({"radio.near_cells": 3}).table("links")["sender"]) == 7 * 2
    with pytest.raises(cellfp.InputError, match=r"Write 4 or more, or lower backhaul.neighbours"):
        entry({"radio.near_cells": 3, "backhaul.neighbours": 3})
    with pytest.raises(cellfp.InputError, match=r"MiB of channels.*set radio.near_cells"):
        entry({"layout.cells": 10267})
