"""A run goes on only as it began, and says so where that cannot be known."""

import hashlib
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_runs import SMALL, digests, random_channels, run_small, write_algorithm

import cellfp
from cellfp.study import inputs

FROM_FILE = {"layout": None, "radio": None, "channels": {"file": "h.npy", "axes": "station user rx tx"}}
MINE = {"scheduling.algorithms": ["mysched:Scaled"]}


@pytest.fixture
def begin(here, interrupt):
    def run(keys):
        with pytest.raises(KeyboardInterrupt):
            interrupt(2, KeyboardInterrupt(), keys, here / "run")

    return run


def save_channels(seed, name="h.npy"):
    np.save(name, 1e-6 * random_channels(seed, 2, 4, 2, 2))


def resume(folder="run"):
    return cellfp.run(folder, runtime="inline", resume=True)


def slots_kept(result):
    return json.loads((result.folder / "runtime.json").read_text())["resumed_after_slots"]


def test_an_edited_helper_is_refused(here, begin):
    write_algorithm(here, 0.5)
    begin(MINE)
    write_algorithm(here, 0.7)
    with pytest.raises(cellfp.InputError, match=r'code of "mysched:Scaled".*has changed'):
        resume()
    write_algorithm(here, 0.5)
    assert resume().summary == run_small(MINE).summary


@pytest.mark.parametrize(("seed", "scale"), [(2, 0.5), (1, 0.7)])
def test_a_finished_run_is_not_shown_for_other_input(here, seed, scale):
    save_channels(1)
    write_algorithm(here, 0.5)
    assert run_small(FROM_FILE | MINE, out="run").summary == resume().summary
    save_channels(seed)
    write_algorithm(here, scale)
    with pytest.raises(cellfp.InputError, match="has changed"):
        resume()


def test_a_finished_run_without_a_record_of_its_input_says_so(here):
    save_channels(1)
    run_small(FROM_FILE, out="run")
    Path("run/runtime.json").write_text('{"format": 1}')
    with pytest.warns(cellfp.CellfpWarning, match="does not record the files"):
        resume()


@pytest.mark.parametrize("sweep", [{}, {"channels.file": ["h.npy", "g.npy"]}])
def test_the_same_files_at_another_path(here, begin, monkeypatch, sweep):
    write_algorithm(here / "first", 0.5)
    monkeypatch.chdir(here / "first")
    save_channels(1)
    save_channels(2, "g.npy")
    keys = FROM_FILE | MINE | {"sweep": sweep}
    whole = run_small(keys)
    begin(keys)
    monkeypatch.chdir(shutil.copytree(here / "first", here / "second"))
    write_algorithm(here / "first", 0.7)
    (here / "first" / "h.npy").unlink()
    resumed = run_small(keys, out=here / "run", resume=True)
    assert resumed.summary == whole.summary and slots_kept(resumed) == 1
    monkeypatch.chdir(here)
    assert resume().summary == whole.summary


@pytest.mark.parametrize(
    ("target", "other", "named"),
    [
        ("cellfp.__version__", "0.0.9", "0.0.9"),
        ("cellfp.study.earlier_work.origins.code_fingerprint", lambda: "abc", "abc"),
    ],
)
def test_another_cellfp_goes_on_and_says_so(begin, monkeypatch, target, other, named):
    with monkeypatch.context() as patch:
        patch.setattr(target, other)
        begin({})
    with monkeypatch.context() as patch, pytest.warns(cellfp.CellfpWarning, match=named):
        patch.setattr("cellfp.api.running.write_tables", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            resume()
    with pytest.warns(cellfp.CellfpWarning, match=named):
        resumed = resume()
    (warning,) = resumed.summary["warnings"]
    assert f"resumed under cellfp {cellfp.__version__}" in warning and digests(resumed) == digests(
        run_small()
    )


def test_an_empty_manifest_costs_nothing(begin):
    begin({})
    Path("run/progress/manifest.json").write_text("")
    resumed = resume()
    assert resumed.summary == run_small().summary and slots_kept(resumed) == 1


def test_without_any_manifest_the_results_say_what_is_unchecked(begin):
    keys = {"sweep": {"seed": [1, 2], "backhaul.loss": ["0%", "50%"]}}
    begin(keys)
    for path in Path("run/progress").glob("manifest*"):
        path.write_text("")
    with pytest.warns(cellfp.CellfpWarning, match="without its manifest"):
        resumed = cellfp.run(
            SMALL | {"sweep": dict(reversed(keys["sweep"].items()))}, None, "inline", "run", resume=True
        )
    assert digests(resumed) == digests(run_small(keys)) and slots_kept(resumed) == 1
    assert "without its manifest" in resumed.summary["warnings"][0]


def test_a_manifest_of_the_first_release_still_guards_its_run(here, begin):
    write_algorithm(here, 0.5)
    begin(MINE)
    path, source = Path("run/progress/manifest.json"), Path("mysched.py").read_bytes()
    manifest = json.loads(path.read_text())
    first = {
        "folders": manifest.pop("origins")["folders"],
        "files": hashlib.blake2b(source, digest_size=16).hexdigest(),
    }
    path.write_text(json.dumps(manifest | first))
    Path("mysched.py").write_bytes(source + b"# edited")
    with pytest.raises(cellfp.InputError, match="has changed"):
        resume()
    Path("mysched.py").write_bytes(source)
    with pytest.warns(cellfp.CellfpWarning, match="no more of an algorithm than its own file"):
        assert slots_kept(resume()) == 1


def test_results_reach_the_disk_before_the_checkpoints_go(here, monkeypatch):
    synced = []

    def note(descriptor):
        if (here / "run" / "progress").exists():
            synced.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", note)
    folder = run_small(out="run").folder
    assert {path.stat().st_ino for path in folder.iterdir() if path.is_file()} <= set(synced)
    assert synced[-1] == folder.stat().st_ino


def test_a_run_that_began_with_less_of_its_site_list_goes_on_so(here, begin, monkeypatch):
    (here / "s.csv").write_text("id,lat,lon,tilt_deg\n4,59.33,18.06,3\n9,59.334,18.065,11\n")
    (here / "u.csv").write_text("lat,lon\n59.331,18.061\n59.333,18.066\n59.329,18.063\n")
    radio = {"model": "38.901-uma", "multipath": "rayleigh", "column_elements": 4}
    keys = {"layout": {"sites": "s.csv", "users": "u.csv"}, "layout.users_per_cell": None, "radio": radio}

    def read_less(*arguments, read=inputs.read_network_files):
        supplied = read(*arguments)
        later = dict.fromkeys(["station_downtilts", "station_norths", "site_keys", "user_keys"])
        return replace(supplied, drops=[replace(supplied.drops[0], **later)])

    with monkeypatch.context() as earlier:
        earlier.setattr(inputs, "read_network_files", read_less)
        begin(keys)
        undisturbed = run_small(keys)
    for _ in ("unfinished", "finished"):
        with pytest.warns(cellfp.CellfpWarning, match="keeps the reading of layout.sites"):
            resumed = resume()
        assert slots_kept(resumed) and digests(resumed) == digests(undisturbed) != digests(run_small(keys))


def test_a_run_that_began_with_a_cell_for_each_band_is_told_why_it_cannot_go_on(here, begin, monkeypatch):
    (here / "s.csv").write_text("x,y,band\n0,0,n1\n0,0,n78\n500,0,n1\n")
    with monkeypatch.context() as earlier:
        earlier.setattr("cellfp.readers.tables.bands.first_rows", lambda *_: np.arange(3))
        earlier.setattr("cellfp.study.earlier_work.origins.code_fingerprint", lambda: "earlier")
        begin({"layout.sites": "s.csv"})
    with pytest.raises(cellfp.InputError, match="one cell for a sector's bands"):
        resume()
