"""The command, as a user runs it."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from small_runs import SMALL, digests, run_small
from typer.testing import CliRunner

import cellfp
from cellfp.api import running
from cellfp.command.cli import app
from cellfp.scenario.shipped import shipped_names

CELLFP = str(Path(sys.executable).with_name("cellfp"))
OWN_ALGORITHM = """
import cellfp

class Quiet(cellfp.Algorithm):
    sends_feedback = False

    def receive(self, heard):
        print("listening")

    def transmit(self, heard):
        slots = self.cell.memory["slots"] = self.cell.memory.get("slots", 0) + (self.round == 1)
        return self.decision._replace(beams=self.decision.beams / (1 + slots)), 0.0
"""


def settings(keys):
    return [f"--set={key}={json.dumps(value)}" for key, value in (SMALL | keys).items()]


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def command(folder, *arguments):
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=300, check=False)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


@pytest.mark.parametrize("name", shipped_names())
def test_each_shipped_scenario_is_listed_and_can_be_copied_and_checked(name):
    assert re.search(rf"^{name} +\w", invoke("scenarios").stdout, re.MULTILINE)
    Path("copy.toml").write_text(invoke("scenarios", name).stdout, encoding="utf-8")
    checked = invoke("check", "copy.toml", "--runtime", "inline")
    assert (checked.exit_code, checked.stderr) == (0, "") and "inline" in checked.stdout


def test_rounds_are_announced_only_for_algorithms_that_play_them():
    for algorithms, has_rounds in (("local,fp", True), ("local,pipelined", False)):
        said = invoke("check", "quickstart", "--set", f"scheduling.algorithms={algorithms}").stdout
        assert ("20 rounds" in said) == has_rounds


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["run", "quickstrat"], '"quickstart"'),
        (["run", "quickstart", "--set", "backhaul.latency=5"], "backhaul.latency"),
        (["run", "quickstart", "--set", "slot=5"], "slots"),
        (["run", "quickstart", "--runtime", "local"], "inline"),
        (["run", "quickstart", "--runtime", "inline", "--address", "head"], "HOST:PORT"),
        (["run", "quickstart", "--set", "runtime.ports=20099-20000"], "the first and the last port"),
        (["run", "quickstart", "--address", "ray://head:10001"], "HOST:PORT"),
        (["run", "quickstart", "--resume"], "folder"),
        (["check", "quickstart", "--set", 'scheduling.algorithms=["nowhere:Mine"]'], "nowhere"),
        (["scenarios", "town"], "city"),
        (["report", "."], "summary.json"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_leaves_nothing(arguments, named):
    refused = invoke(*arguments)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert named in refused.stderr and not list(Path().iterdir())


def test_runs_get_new_folders_and_json_is_the_summary_alone():
    table = invoke("run", "quickstart", "--runtime", "inline", *settings({}))
    as_json = invoke("run", "quickstart", "--runtime", "inline", "--json", *settings({"seed": 2}))
    first, second = cellfp.load("runs/quickstart-1"), cellfp.load("runs/quickstart-2")
    assert json.loads(as_json.stdout) == second.summary != first.summary
    assert f"{first.summary['results'][0]['log_utility']:.2f} ±" in table.stdout
    Path("runs/quickstart-1/report.html").unlink()
    assert (
        invoke("report", "runs/quickstart-1").exit_code == 0
        and Path("runs/quickstart-1/report.html").exists()
    )


def test_a_library_user_may_have_a_file_named_like_one_of_our_folders(tmp_path):
    (tmp_path / "network.py").write_text("cells = 7")
    done = command(
        tmp_path, sys.executable, "-c", "import cellfp, network; cellfp.solve; print(network.cells)"
    )
    assert done.stdout == "7\n", done.stderr


@pytest.mark.ray
def test_seven_actors_give_the_digests_of_inline_from_a_folder_with_clashing_names(tmp_path):
    (tmp_path / "network.py").write_text("raise SystemExit('the wrong network')")
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").write_text("raise SystemExit('the wrong agents')")
    (tmp_path / "quiet_cells.py").write_text(OWN_ALGORITHM)
    keys = {
        "drops": 1,
        "scheduling.algorithms": ["fp", "wmmse", "fixed-interference", "priced", "quiet_cells:Quiet"],
    }
    arguments = CELLFP, "run", "quickstart", "--json", *settings(keys)
    on_ray, inline = command(tmp_path, *arguments), command(tmp_path, *arguments, "--runtime", "inline")
    assert on_ray.returncode == 0, on_ray.stderr
    assert json.loads(on_ray.stdout) == json.loads(inline.stdout)
    assert "Ray actors: 7 of 7 up" in on_ray.stderr and "fp: f_q " in on_ray.stderr
    folder = tmp_path / "runs" / "quickstart-1"
    processes = {actor["pid"] for actor in json.loads((folder / "runtime.json").read_text())["actors"]}
    assert len(processes) == 7 and not any(map(is_running, processes))
    assert "listening" in (folder / "ray.log").read_text()


@pytest.mark.ray
@pytest.mark.oldest_ray
@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_an_embedded_ray_stays_on_loopback_even_if_ray_was_imported_first(tmp_path):
    program = f"import ray, cellfp; cellfp.run({SMALL | {'runtime.stations_per_actor': 7}})"
    trace = "strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,listen", "-o", "trace"
    done = command(tmp_path, *trace, sys.executable, "-c", program)
    assert done.returncode == 0, done.stderr
    addresses, bound = set(), {}
    for thread, call, socket, rest in re.findall(
        r"^(\d+) +(\w+)\((\d+)(.*)", Path("trace").read_text(), re.M
    ):
        named = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', rest)
        if call == "bind":  # older versions find a free port by binding, and never listen there
            bound[thread, socket] = named
        else:
            addresses.update(bound[thread, socket] if call == "listen" else named)
    assert "127.0.0.1" in addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def rays_folder(processes):
    for process in processes:
        with suppress(psutil.Error):
            if found := re.search(r"--temp_dir=(\S+)", " ".join(process.cmdline())):
                return Path(found[1])
    raise AssertionError("no Ray is running")


def wait_for(condition, within_s):
    deadline = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.ray
@pytest.mark.parametrize(
    ("ending", "transport"),
    [
        (signal.SIGINT, "socket"),
        (signal.SIGTERM, "socket"),
        pytest.param(signal.SIGKILL, "calls", marks=pytest.mark.slow),
    ],
)
def test_an_ended_run_leaves_no_process_and_resumes_to_the_same_digest(tmp_path, ending, transport):
    keys = {"drops": 2, "warmup": 0, "slots": 400, "backhaul.loss": "10%", "scheduling.averaging": 0.01}
    hosting = {"runtime.stations_per_actor": 4, "runtime.transport": transport}
    arguments = [CELLFP, "run", "quickstart", "--out", "run", *settings(keys | hosting)]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job's children would ignore it
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            wait_for(Path("run/progress/run-1.checkpoint").exists, 240)
            children = psutil.Process(process.pid).children(recursive=True)
            started, folder = [child.pid for child in children], rays_folder(children)
            if ending == signal.SIGTERM:  # Ray's processes may well get theirs first
                process.send_signal(signal.SIGSTOP)
                for child in children:
                    with suppress(psutil.Error):
                        child.terminate()
                time.sleep(0.5)
        finally:
            # Ctrl-C and a batch system reach the whole group; kill -9 only the one process.
            (os.kill if ending == signal.SIGKILL else os.killpg)(process.pid, ending)
            process.send_signal(signal.SIGCONT)
        said = process.communicate(timeout=120)[1]
    if ending != signal.SIGKILL:
        assert process.returncode == 130 and "--resume" in said
        assert "Traceback" not in said and "SIGTERM" not in said
    wait_for(lambda: not any(map(is_running, started)), 90 if ending == signal.SIGKILL else 0)
    assert not folder.exists()
    assert invoke("run", "run", "--resume", "--runtime", "inline").exit_code == 0
    assert json.loads(Path("run/runtime.json").read_text())["resumed_after_slots"] > 0
    assert digests(cellfp.load("run")) == digests(run_small(keys))


def test_inline_workers_end_with_a_killed_command():
    keys = SMALL | {"drops": 2, "slots": 10**5, "runtime.processes": 2}
    program = (
        "import cellfp, cellfp.coordinator.runtimes.hosting as hosting; hosting.ALONE_S = 0;"
        f"cellfp.run({keys}, runtime='inline', out='run')"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(Path("run/progress/run-1.checkpoint").exists, 240)
            workers = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
    try:
        assert len(workers) >= 2
        wait_for(lambda: not any(is_running(worker.pid) for worker in workers), 60)
    finally:
        for worker in workers:
            with suppress(psutil.Error):
                worker.kill()


def test_runs_that_start_together_get_a_folder_each(monkeypatch):
    monkeypatch.setattr("cellfp.report.page.write_report", lambda result: None)
    arguments, execute = ("run", "quickstart", "--runtime", "inline", *settings({})), running.execute

    def overtaken(*own, **named):
        monkeypatch.setattr(running, "execute", execute)
        assert invoke(*arguments).exit_code == 0
        return execute(*own, **named)

    monkeypatch.setattr(running, "execute", overtaken)
    assert invoke(*arguments).exit_code == 0
    assert cellfp.load("runs/quickstart-1").summary == cellfp.load("runs/quickstart-2").summary
