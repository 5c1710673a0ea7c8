import gc
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from small_runs import REAL_TIME, run_small

from cellfp.base.kernel_cache import CachedKernel

PROGRAM = """
from cellfp.base.probe import loud
print(loud(2 + 0j), len(loud.stats.cache_hits))
"""
PROBE = """
from cellfp.base.arrays import kernel
from cellfp.base.lanes import power

@kernel
def loud(value):
    return power(value) > 1
"""
SLOW_TO_SAVE = """
import time
save = loud._cache.save_overload
loud._cache.save_overload = lambda *known: (time.sleep(2), save(*known))
"""
COMPILED, CACHED = ["True", "0"], ["True", "1"]


@pytest.fixture
def base(tmp_path):
    """That folder of an installation which has one kernel."""
    source = Path(__file__).parents[2] / "cellfp"
    shutil.copytree(source, tmp_path / "cellfp", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "cellfp" / "base" / "probe.py").write_text(PROBE)
    return tmp_path / "cellfp" / "base"


def answer(base, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.check_output(command, cwd=base.parents[1], env=environment, text=True).split()


def cached(base):
    return {path for path in (base / "__pycache__").iterdir() if path.suffix != ".lock"}


def test_a_change_to_a_helper_in_another_file_replaces_the_cache(base):
    assert [answer(base), answer(base)] == [COMPILED, CACHED]
    (base / "__pycache__" / "probe.loud_0123-4.py311.nbi").touch()
    before, helpers = cached(base), base / "lanes.py"
    helpers.write_text(
        helpers.read_text().replace("builder.fadd(*map(builder.fmul, parts, parts))", "parts[1]")
    )
    assert answer(base) == ["False", "0"]
    assert not before & cached(base)


def test_a_damaged_cache_is_mended(base):
    answer(base)
    for path in cached(base):
        path.write_bytes(b"")
    assert [answer(base), answer(base)] == [COMPILED, CACHED]


def test_processors_share_no_file(base):
    answer(base)
    first = {path: path.read_bytes() for path in cached(base)}
    assert answer(base, NUMBA_CPU_NAME="generic") == COMPILED
    assert cached(base) > set(first) and all(path.read_bytes() == first[path] for path in first)


def test_an_installation_and_a_home_that_cannot_be_written(base, tmp_path):
    blocked = base / "__pycache__"
    blocked.touch()  # unlike permissions, a file in the way stops root too
    variables = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert [answer(base, **variables), answer(base, **variables)] == [COMPILED, CACHED]


def test_processes_that_need_a_kernel_at_once_compile_it_once(base):
    (base / "probe.py").write_text(PROBE + SLOW_TO_SAVE)
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(answer, [base] * 3)) == [COMPILED, CACHED, CACHED]


def test_every_kernel_of_a_run_can_be_stored():
    """Numba cannot store one that reads a large or strided global array, and compiles it in each process."""
    radio = {"model": "38.901-uma", "rates": "nr", "subbands": 2, "station_antennas": 2} | REAL_TIME["radio"]
    run_small(REAL_TIME | {"radio": radio})
    kernels = [own for own in gc.get_objects() if type(own) is CachedKernel and own.overloads]
    assert len(kernels) > 30
    assert [kernel.__name__ for kernel in kernels if not kernel.is_on_disk()] == []
