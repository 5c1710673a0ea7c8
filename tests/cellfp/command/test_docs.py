"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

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


def test_the_python_reference_is_current():
    assert (ROOT / "docs" / reference.PAGE).read_text(encoding="utf-8") == reference.current_page()
