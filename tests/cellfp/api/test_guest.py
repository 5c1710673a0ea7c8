"""cellfp inside a user's program."""

import copy
import gc
import pickle
import subprocess
import sys

import pytest
from small_runs import SMALL, run_small

IN_A_POOL = """
import multiprocessing, cellfp
from cellfp.coordinator.runtimes import hosting

hosting.ALONE_S = 0

def work(keys):
    return cellfp.run(keys, runtime="inline")

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(pool.apply(work, [{keys}]).rates_mbps("fp").shape)
"""
TWO_THREADS = """
import concurrent.futures, faulthandler, os, signal, sys, cellfp

heard = []
signal.signal(signal.SIGTERM, lambda *_: heard.append("mine"))
sys.excepthook = lambda *arguments: sys.__excepthook__(*arguments)

def state():
    return sys.excepthook, signal.getsignal(signal.SIGTERM), faulthandler.is_enabled(), dict(os.environ)

before = state()
with concurrent.futures.ThreadPoolExecutor() as threads:
    other = threads.submit(cellfp.run, {keys})
    assert cellfp.run({keys}).summary == other.result().summary
assert state() == before, set(os.environ.items()) ^ set(before[3].items())
signal.raise_signal(signal.SIGTERM)
print(*heard)
"""


def output(folder, program, keys):
    (folder / "program.py").write_text(program.format(keys=SMALL | keys))
    done = subprocess.run(
        [sys.executable, "program.py"], capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_of_a_result_keeps_its_tables_and_cleans_up(duplicate):
    result = run_small()
    rates, folders, result = result.rates_mbps("fp"), [result.folder], duplicate(result)
    gc.collect()
    assert (result.rates_mbps("fp") == rates).all()
    folders.append(result.folder)
    del result
    gc.collect()
    assert not any(folder.exists() for folder in folders)


def test_a_long_run_in_a_pool_returns_its_tables(here):
    assert output(here, IN_A_POOL, {"drops": 3, "runtime.processes": 2}) == "(3, 28)"


@pytest.mark.ray
@pytest.mark.oldest_ray
def test_two_threads_share_the_embedded_ray_and_leave_the_program_as_it_was(here):
    assert output(here, TWO_THREADS, {"runtime.stations_per_actor": 7}) == "mine"
