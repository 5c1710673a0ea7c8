import io
import re
import subprocess
import sys

import pytest
from report_runs import entries, invented, run

import cellfp
from cellfp.report.answer import answer
from cellfp.report.source import Source
from cellfp.report.terminal import print_answer
from cellfp.results.stored import StoredRun


def print_results(result, summary, with_details=True):
    print_answer(answer(Source(StoredRun(result.folder, summary))), with_details)


@pytest.fixture
def printed(plain, capsys, monkeypatch):
    def at_width(summary, columns=80, with_details=True):
        monkeypatch.setenv("COLUMNS", str(columns))
        print_results(plain, summary, with_details)
        return capsys.readouterr().out

    return at_width


def cells(text, algorithm):
    rows = [re.sub("± +", "± ", line.strip()) for line in text.splitlines()]
    return [cell for row in rows if row.startswith(f"{algorithm}  ") for cell in re.split("  +", row)[1:]]


def test_the_table_holds_the_summarys_figures(plain, printed):
    (entry,) = entries(plain, "wmmse")
    pair = entry["log_utility_vs_first_algorithm"]
    row = cells(printed(plain.summary).split("Rates and traffic")[1].split("Spectral")[0], "wmmse")
    assert row[0] == f"{entry['log_utility']:.2f} ± {entry['log_utility_ci95']:.2f}"
    assert (
        f"{pair['difference']:+.2f} ± {pair['ci95']:.2f}" + "*" * (abs(pair["difference"]) > pair["ci95"])
        in row
    )
    p10, total, rounds, messages, size, site, busiest, packets, share = row[-9:]
    costs = entry["site_mbps"], entry["busiest_site_mbps"]
    assert (float(site), float(busiest)) == pytest.approx(costs, rel=5e-3) and packets == "54,000"
    assert [float(p10), float(total)] == pytest.approx(
        [entry["rate_p10_mbps"], entry["sum_rate_mbps"]], rel=5e-3
    )
    assert (rounds, messages, share) == ("4", str(42 * 9), "100%")
    assert float(size.removesuffix(" kB")) * 9000 == pytest.approx(entry["bytes_sent"], rel=5e-3)


@pytest.mark.parametrize("columns", [20, 60, 80])
def test_no_number_is_cut_or_wrapped(crash, printed, columns):
    large = {"log_utility": -1234567.891, "log_utility_ci95": 123456.78, "starved_users": 1234567}
    large |= {"messages_sent": 10**14, "bytes_sent": 10**17, "sum_rate_mbps": 12345678.9}
    summary = crash.summary | {"results": [entry | large for entry in crash.summary["results"]]}
    text = printed(summary, columns)
    assert sorted(cells(text, "wmmse")) == sorted(cells(printed(summary, 500), "wmmse"))
    assert {"-1,234,567.89 ± 123,456.78", "1,234,567", "12,345,679"} <= set(cells(text, "wmmse"))
    assert columns == 20 or max(map(len, text.splitlines())) <= columns


def test_time_and_loss_appear_only_where_they_apply(plain, crash, printed):
    for word in ("decide", "lost", "stale"):
        assert word in printed(crash.summary)
        assert word not in printed(plain.summary)


def test_packets_still_in_flight_do_not_lower_the_share_that_is_lost(printed):
    keys = {"backhaul.loss": "100%", "backhaul.latency": "10 ms", "backhaul.deadline": "1 ms"}
    summary = run(keys | {"radio.slot_interval": "10 ms", "scheduling.rounds": 2}).summary
    assert summary["results"][0]["messages_in_flight"] > 0
    assert cells(printed(summary).split("Spectral")[0], "fp")[-2] == "100%"


def test_the_best_rounds_are_printed_for_each_delay(delays, printed):
    text = printed(delays.summary)
    assert max(map(len, text.splitlines())) <= 80
    _, fast, slow = (
        text.split("The best number of rounds")[1].split("Spectral")[0].split("backhaul.latency = ")
    )
    for part, latency in ((fast, "500 us"), (slow, "5 ms")):
        best = max(entries(delays, "fp", latency=latency), key=lambda entry: entry["log_utility"])
        assert part.startswith(latency)
        assert cells(part, "fp")[0] == str(best["sweep"]["scheduling.rounds"])


def test_users_text_is_neither_markup_nor_control(plain, printed):
    text = printed(invented(plain, ({"options.a": "[red]x[/] :smile: \x1b[2J"}, {"[b]a": [1, 2]})))
    assert r"options.a = [red]x[/] :smile: \x1b[2J" in text
    assert "[b]a" in text


def test_an_ascii_terminal(plain, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    print_results(plain, invented(plain, ({"options.a": "5 µs"}, {"fp": [1, 2]})))
    stream.flush()
    assert b"1.50 +- " in stream.buffer.getvalue()


def test_a_thousand_points_are_cut_short_and_say_so(plain, printed):
    text = printed(invented(plain, *(({"seed": seed}, {"fp": [1, 2]}) for seed in range(1000))))
    assert "first 50 of 1,000 points" in text
    assert "seed = 50" not in text


def test_the_table_needs_no_matplotlib_and_the_figures_no_pyplot():
    program = (
        "import sys, cellfp.report.terminal, cellfp.report.markup; print('matplotlib' in sys.modules);"
        "import cellfp.report.page; print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False", "False"]


def test_the_quickstart_settles_and_fits_a_small_terminal_and_opens_with_the_winner(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    result = cellfp.run("quickstart", {"runtime.processes": 1}, "inline")
    print_results(result, result.summary, False)
    lines = capsys.readouterr().out.splitlines()
    best = max(result.summary["results"], key=lambda entry: entry["log_utility"])["algorithm"]
    assert not result.summary["caveats"]
    assert all(words in " ".join(lines) for words in ("FP's f_q", "WMMSE's bytes", "priced does better"))
    assert len(lines) < 26 and max(map(len, lines)) <= 80 and lines[0].startswith(best)
    assert sum(line.startswith("----") for line in lines) == 1 and "10th" not in " ".join(lines)
    assert lines[lines.index(next(line for line in lines if line.startswith("----"))) + 1].startswith(best)
