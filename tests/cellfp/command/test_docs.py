"""The manual's examples run, and its links lead somewhere.

A block whose first line names a file is saved under that name, and runs only if an example uses it. So a
script that takes long, or needs a library that cellfp does not, is written as a file.
"""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import cellfp
from cellfp.api import reference
from cellfp.command.cli import app
from cellfp.scenario.loading import load_scenario
from cellfp.scenario.sweep import expand

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def file_name(block):
    named = re.match(r"# ([\w-]+\.(?:toml|py|csv))\n", block)
    return named and named[1]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "(?:toml|python|csv)"):
        if name := file_name(block):
            Path(name).write_text(block.replace("drops = 3 ", "drops = 1 "), encoding="utf-8")
    for block in blocks(page, "toml"):
        assert expand(load_scenario(tomllib.loads(block)))
    for line in re.findall(r"^cellfp run (first.toml .*)", page.read_text(encoding="utf-8"), re.MULTILINE):
        monkeypatch.setattr("cellfp.report.page.write_report", lambda _: None)  # other tests draw the figures
        ran = CliRunner().invoke(
            app, ["run", *shlex.split(line), "--set=runtime.processes=1", "--runtime=inline"]
        )
        assert ran.exit_code == 0, (line, ran.stderr)
    if program := "\n".join(block for block in blocks(page, "python") if not file_name(block)):
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
    for block in blocks(page, "(?:sh|bash|console)"):
        for line in re.findall(r"^cellfp run (.*)", block.replace("\\\n", " "), re.MULTILINE):
            arguments = shlex.split(line, comments=True)
            if not re.search(r"--(out|resume|json|address)|\.toml", line):
                checked = CliRunner().invoke(app, ["check", *arguments, "--runtime", "inline"])
                assert checked.exit_code == 0, (line, checked.stderr)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_learnt_policy_runs_in_its_study_with_untrained_parameters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in filter(file_name, blocks(ROOT / "docs" / "learning.md", "(?:toml|python)")):
        Path(file_name(block)).write_text(block, encoding="utf-8")
    shapes = {"0.weight": (64, 8), "0.bias": (64,), "2.weight": (2, 64), "2.bias": (2,)}
    np.savez("learnt.npz", **{name: np.full(shape, 0.01) for name, shape in shapes.items()})
    keys = {"drops": 1, "warmup": 0, "slots": 2, "runtime.processes": 1}
    slots = cellfp.run("learnt.toml", keys, "inline").table("slots")
    assert len(slots["slot"]) == 12 and min(slots["sum_rate_mbps"]) > 0


def test_the_python_reference_is_current():
    assert (ROOT / "docs" / reference.PAGE).read_text(encoding="utf-8") == reference.current_page()
