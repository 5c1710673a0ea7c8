import shutil
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import numpy as np
from cellfp.agents.kernels.silence import audible
beams = np.ones((1, 1), complex)
print(audible(np.ones(1), np.zeros(1, int), np.ones(1), beams, beams)[0])
print(len(audible.stats.cache_hits))
"""


def test_the_cache_is_used_until_a_helper_in_another_file_changes(tmp_path):
    source = Path(__file__).parents[2] / "cellfp"
    shutil.copytree(source, tmp_path / "cellfp", ignore=shutil.ignore_patterns("__pycache__"))

    def answer():
        return subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, text=True).split()

    assert [answer(), answer()] == [["True", "0"], ["True", "1"]]
    helpers = tmp_path / "cellfp" / "network" / "arrays.py"
    helpers.write_text(helpers.read_text().replace("return value.real * ", "return 0 * "))
    assert answer() == ["False", "0"]
