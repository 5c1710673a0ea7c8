"""The cellfp command. Each subcommand imports what it needs, so that --help answers at once."""

import re
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

import cellfp
from cellfp.errors import InputError, RunError
from cellfp.results.files import resume_command

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

Scenario = Annotated[str, typer.Argument(help="A TOML file, or the name of a shipped scenario.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in --set backhaul.loss=10%."),
]
Runtime = Annotated[str, typer.Option(metavar="ray|inline", help="Both give the same results.")]
Details = Annotated[bool, typer.Option("--details", help="Print every table and finding.")]
Address = Annotated[str | None, typer.Option(help="Join this Ray cluster: HOST:PORT, or auto.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cellfp {cellfp.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate coordinated uplink scheduling. Try: cellfp run quickstart"""


@app.command()
def run(
    scenario: Scenario,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. [default: runs/NAME-1]")
    ] = None,
    settings: Settings = None,
    runtime: Runtime = "ray",
    address: Address = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print summary.json in place of the answer.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the run whose folder is SCENARIO or --out.")
    ] = False,
    reuse: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Take the runs that this finished study has played.")
    ] = None,
    details: Details = False,
) -> None:
    """Run a scenario, and write its results and report to a folder."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _plain_errors():
        from cellfp.api.running import execute, prepare
        from cellfp.command.console import ProgressBar
        from cellfp.report.answer import answer
        from cellfp.report.source import Source
        from cellfp.report.terminal import print_answer
        from cellfp.results import files

        is_on_screen = sys.stdout.isatty() and sys.stderr.isatty()
        with redirect_stdout(sys.stderr):  # standard output is for the results alone
            experiment, out = prepare(scenario, _overrides(settings), out, resume)
            hosting = experiment.hosting(runtime, address)
            place = nullcontext(out) if out else files.numbered_folder(Path("runs"), experiment.loaded.name)
            bar = ProgressBar(hosting, is_on_screen and not as_json)
            with place as folder, closing(bar):
                try:
                    result = execute(experiment, hosting, folder, resume, bar, reuse=reuse)
                except KeyboardInterrupt:
                    if bar.folder:
                        bar.say(f"Interrupted. To finish it: {resume_command(folder)}")
                    raise
        if as_json:
            print((folder / files.SUMMARY).read_text(), end="")
        else:
            print_answer(answer(Source(result)), details)
            print(f"Report: {folder / files.REPORT}")


@app.command()
def check(
    scenario: Scenario, settings: Settings = None, runtime: Runtime = "ray", address: Address = None
) -> None:
    """Validate a scenario and its files, and say what would run."""
    with _plain_errors():
        from cellfp.api.running import prepare
        from cellfp.command.console import describe
        from cellfp.command.link_budget import describe_link_budget

        experiment, _ = prepare(scenario, _overrides(settings), None, False)
        print(describe(experiment, experiment.hosting(runtime, address)))
        print(describe_link_budget(experiment))
        for warning in experiment.warnings:
            print(f"warning: {warning}", file=sys.stderr)


@app.command()
def scenarios(name: Annotated[str | None, typer.Argument(help="Print this one.")] = None) -> None:
    """List the shipped scenarios, or print one to start from."""
    with _plain_errors():
        import tomllib

        from cellfp.scenario.shipped import shipped_names, shipped_text

        if name:
            print(shipped_text(name), end="")
            return
        for shipped in shipped_names():
            print(f"{shipped:17}{tomllib.loads(shipped_text(shipped)).get('title', '')}")


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")],
    point: Annotated[
        int | None, typer.Option(metavar="N", help="Draw the figures of this sweep point, from 0.")
    ] = None,
    slot: Annotated[
        int | None, typer.Option(metavar="N", help="Draw f_o and f_q in this slot, from 0.")
    ] = None,
    details: Details = False,
) -> None:
    """Rebuild a run's report and figures from its tables."""
    with _plain_errors():
        from cellfp.report.answer import answer
        from cellfp.report.page import write_report
        from cellfp.report.source import Source
        from cellfp.report.terminal import print_answer

        result = cellfp.load(folder)
        page = write_report(result, point, slot)
        print_answer(answer(Source(result, point)), details)
        print(f"Report: {page}")


@app.command()
def trace(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")],
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="[default: the first that sends packets]")
    ] = None,
    slots: Annotated[
        str | None, typer.Option(metavar="A:B", help="3:5 is slots 3 and 4. [default: that of the report]")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new file, or an earlier trace.")] = Path(
        "trace.json"
    ),
    point: Annotated[int, typer.Option(metavar="N", help="The sweep point, from 0.")] = 0,
    drop: Annotated[int, typer.Option(metavar="N", help="The drop, from 0.")] = 0,
) -> None:
    """Play some slots again, and write their steps and packets as a trace for Perfetto."""
    with _plain_errors():
        cellfp.load(folder).trace(out, algorithm, None if slots is None else _slot_range(slots), point, drop)
        print(f"Trace: {out}. Open it at https://ui.perfetto.dev")


@app.command()
def export(
    scenario: Scenario,
    file: Annotated[Path, typer.Argument(help="A new .mat or .npz file.")],
    settings: Settings = None,
) -> None:
    """Write a scenario's channels and serving stations to a file."""
    with _plain_errors():
        from cellfp.scenario.loading import load_scenario
        from cellfp.study import export as exporting

        shape, keys, warnings = exporting.export(load_scenario(scenario, _overrides(settings)), file)
        for warning in warnings:
            print(f"warning: {warning}", file=sys.stderr)
        print(f"# H is {' x '.join(map(str, shape))}. These keys read it back:\n{keys}")


def _slot_range(written: str) -> range:
    if not (found := re.fullmatch(r"([0-9]{0,18}):([0-9]{1,18})|([0-9]{1,18})", written.strip())):
        raise InputError(f'--slots: "{written}" is no range. Write 3:5 for slots 3 and 4, or 3 for slot 3.')
    return range(int(found[3]), int(found[3]) + 1) if found[3] else range(int(found[1] or 0), int(found[2]))


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from cellfp.scenario.overrides import parse_setting

    return dict(map(parse_setting, settings or ()))


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, RunError, OSError, MemoryError) as error:
        if isinstance(error, BrokenPipeError):
            raise
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
