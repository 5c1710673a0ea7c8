"""Which of the user's code runs."""

import gc
import importlib
import json
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from small_runs import SCALED, SMALL, play, random_channels, run_small, small_plan, write_algorithm

import cellfp
from cellfp.agents.algorithms import registry
from cellfp.agents.own_code.capturing import capture
from cellfp.coordinator.runtimes import hosting

MINE = {"scheduling.algorithms": ["mysched:Scaled"]}
IN_WORKERS = {"drops": 3, "runtime.processes": 2}
NOTEBOOK = """
import dataclasses, enum, cellfp, numba, numpy as np
from tuning import scaled

class Mode(enum.Enum):
    ON = 1

@dataclasses.dataclass
class Step:
    size: float = 1.0

@numba.njit
def same(value):
    return value

TABLE, NAMES = np.array([{scale}]), {{"a", "b", "c", "d"}}

class Mine(cellfp.Algorithm):
    sends_feedback = False

    class Settings(cellfp.Settings):
        gain: float = cellfp.setting(1.0, "", gt=0)

    def receive(self, heard):
        assert Mode.ON.value and "a" in NAMES

    def transmit(self, heard):
        start = super().start()
        gain = same(TABLE[0]) * Step().size * self.cell.settings.gain
        return start._replace(beams=scaled(start.beams) * gain), 0.0
"""


@pytest.fixture(autouse=True)
def nothing_imported(here):
    yield
    for name in ("mysched", "tuning"):
        sys.modules.pop(name, None)


def amplitude(result):
    return pytest.approx(result.table("users")["last_power"].max() ** 0.5)


def test_two_folders_with_modules_of_one_name(here, monkeypatch):
    for name, scale in (("a", 0.5), ("b", 0.25)):
        write_algorithm(here / name, scale)
        (here / name / "mine.toml").touch()
    monkeypatch.syspath_prepend(here / "a")  # as for a script that lies there
    path = list(sys.path)
    first, second = (cellfp.run(f"{name}/mine.toml", SMALL | MINE, "inline") for name in "ab")
    assert [amplitude(first), amplitude(second)] == [0.5, 0.25]
    assert first.summary["own_code"] != second.summary["own_code"]
    assert sys.path == path and "mysched" not in sys.modules


def test_after_an_edit_one_drop_and_several_run_the_file(here, monkeypatch):
    monkeypatch.setattr(hosting, "ALONE_S", 0)
    monkeypatch.syspath_prepend(here)
    write_algorithm(here, 0.5)
    passed = importlib.import_module("mysched").Scaled
    importlib.import_module("tuning")
    write_algorithm(here, 0.7)
    with pytest.warns(cellfp.CellfpWarning, match=r"tuning\.SCALE is 0\.5 in this program, but 0\.7"):
        one = cellfp.run(SMALL | MINE, runtime="inline")
    two = run_small({"scheduling.algorithms": [passed]} | IN_WORKERS)
    assert [amplitude(one), amplitude(two)] == [0.7, 0.7]
    assert sys.modules["tuning"].SCALE == 0.5


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("mysched.TABLE[1] = 5", "mysched.TABLE"),
        ("mysched.CHOICES['a'] = [2]", "mysched.CHOICES"),
        ("mysched.Scaled.sends_weights = True", "mysched.Scaled.sends_weights"),
        ("mysched.Scaled.receive = lambda *_: None", "mysched.Scaled.receive"),
    ],
)
def test_a_change_in_memory_is_not_ignored_in_silence(here, monkeypatch, change, named):
    monkeypatch.syspath_prepend(here)
    write_algorithm(here, 0.5)
    with (here / "mysched.py").open("a") as file:
        file.write("import numpy\nTABLE, CHOICES, SAME = numpy.ones(3), {'a': [1]}, (numpy.nan, object())")
    exec(change, {"mysched": importlib.import_module("mysched")})
    with pytest.warns(cellfp.CellfpWarning) as caught:
        cellfp.run(SMALL | MINE, runtime="inline")
    assert [str(warning.message).split()[0] for warning in caught] == [named]


@pytest.mark.parametrize(
    "importing",
    [
        "import tuning",
        "from kit import tuning",
        "from kit.inner import tuning",
        "import kit.tuning; tuning = kit.tuning",
        "from bare import tuning",
        "import importlib; tuning = importlib.import_module('tun' + 'ing'.lower())",
    ],
)
def test_a_copy_needs_none_of_its_files(here, importing):
    write_algorithm(here, 0.5, importing)
    for package in ("kit", "bare"):
        (here / package).mkdir()
        (here / package / "tuning.py").write_text("SCALE = 0.5")
    (here / "kit" / "__init__.py").touch()
    (here / "kit" / "inner.py").write_text("from . import tuning")
    code = capture("mysched:Scaled", [str(here)])._replace(token=f"elsewhere_{here.name}").packed()
    for path in here.rglob("*.py"):
        path.write_text("raise SystemExit('read from the disk')")
    run, _ = play(replace(small_plan(), algorithm="mysched:Scaled", code=code))
    assert run.outcome()["last_power"].max() == pytest.approx(0.25)


def test_helpers_from_a_folder_that_the_module_adds_and_beside_data(here, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (here / "lib").mkdir()
    (here / "mysched.py").write_text(
        "import pathlib, pickle, sys\n"
        "here = pathlib.Path(__file__).parent\n"
        "sys.path.insert(0, str(here / 'lib'))\n"
        "import tuning\n"
        "assert pickle.loads((here / 'data').read_bytes()) == range(3)\n" + SCALED.format(importing="")
    )
    (here / "data").write_bytes(pickle.dumps(range(3)))
    for scale in (0.5, 0.7):
        (here / "lib" / "tuning.py").write_text(f"SCALE = {scale}")
        assert amplitude(run_small(MINE)) == scale


def test_a_numba_cache_of_the_users_cannot_hold_an_older_helper(here):
    compiled = "import numba, tuning\n@numba.njit(cache=True)\ndef scale():\n    return tuning.SCALE\n"
    for scale in (0.5, 0.7):
        write_algorithm(here, scale)
        (here / "mysched.py").write_text(
            compiled + SCALED.format(importing="").replace("tuning.SCALE", "scale()")
        )
        assert amplitude(run_small(MINE)) == scale


def test_solve_follows_an_edit(here):
    for scale in (0.5, 0.7):
        write_algorithm(here, scale)
        solution = cellfp.solve(
            random_channels(1, 1, 1, 1, 1), [0], [1], algorithm="mysched:Scaled", rounds=1
        )
        assert abs(solution.beamformers[0, 0]) == pytest.approx(scale)


def test_a_notebooks_class_travels_and_is_left_as_it_was(here, monkeypatch):
    monkeypatch.setattr(hosting, "ALONE_S", 0)
    monkeypatch.syspath_prepend(here)
    (here / "tuning.py").write_text("def scaled(beams):\n    return beams / 2")
    cell = {"__name__": "__main__"}
    exec(NOTEBOOK.format(scale=0.5), cell)
    transmit = cell["Mine"].transmit
    passed = run_small({"scheduling.algorithms": [cell["Mine"]], "options.gain": 0.5} | IN_WORKERS)
    assert amplitude(passed) == 0.125 and cell["Mine"].transmit is transmit
    assert json.loads((passed.folder / "runtime.json").read_text())["processes"] == 2
    monkeypatch.setattr("__main__.Mine", cell["Mine"], raising=False)
    named = run_small({"scheduling.algorithms": ["__main__:Mine"], "options.gain": 0.5, "drops": 3})
    assert named.summary == passed.summary


def test_a_notebooks_class_has_one_hash_in_every_process(here):
    (here / "tuning.py").write_text("scaled = abs")
    ending = "from cellfp.agents.own_code.capturing import capture\n"
    ending += "print(capture('__main__:Mine', []).digest)"

    def digest(scale, seed):
        command = [sys.executable, "-c", "\n" * seed + NOTEBOOK.format(scale=scale) + ending]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": str(seed)})

    assert digest(0.5, 1) == digest(0.5, 2) != digest(0.7, 1)


def test_a_class_that_cannot_be_copied_runs_inline_and_is_refused_for_ray(monkeypatch):
    monkeypatch.setattr(hosting, "ALONE_S", 0)
    cell = {"__name__": "__main__", "lock": threading.Lock()}
    exec(SCALED.format(importing="lock.locked()").replace("tuning.SCALE", "0.5"), cell)
    keys = {"scheduling.algorithms": [cell["Scaled"]]} | IN_WORKERS
    assert amplitude(run_small(keys)) == 0.5
    with pytest.raises(cellfp.InputError, match=r"lock.*Move it to a module"):
        run_small(keys, "ray")


def test_two_classes_of_one_name_are_refused():
    identical_runs = [type("Mine", (cellfp.Algorithm,), {}) for _ in range(2)]
    with pytest.raises(cellfp.InputError, match="two classes are named"):
        run_small({"scheduling.algorithms": identical_runs})


def test_copies_do_not_pile_up(here):
    write_algorithm(here, 0.5)
    first, *later = (capture("mysched:Scaled", [str(here)]) for _ in range(registry.COPIES_KEPT + 1))
    for captured in (first, *later):
        registry.find_algorithm("mysched:Scaled", False, captured.packed())
    gc.collect()
    assert f"{first.token}.mysched" not in sys.modules and f"{later[0].token}.mysched" in sys.modules


@pytest.mark.parametrize("module", ["sched", "queue", "time"])
def test_a_file_named_like_a_module_of_python_s_runs(here, monkeypatch, module):
    monkeypatch.setattr(hosting, "ALONE_S", 0)
    write_algorithm(here / "study", 0.5)
    (here / "study" / "mysched.py").rename(here / "study" / f"{module}.py")
    (here / "study" / "a.toml").touch()
    keys = SMALL | IN_WORKERS | {"scheduling.algorithms": [f"{module}:Scaled"]}
    assert amplitude(cellfp.run("study/a.toml", keys, "inline")) == 0.5
    assert not hasattr(importlib.import_module(module), "Scaled")


def test_a_file_that_a_library_hides_is_named(here):
    write_algorithm(here, 0.5)
    (here / "mysched.py").rename(here / "msgpack.py")
    with pytest.raises(cellfp.InputError, match=r"library named msgpack hides .*msgpack\.py\. Rename"):
        run_small({"scheduling.algorithms": ["msgpack:Scaled"]})
