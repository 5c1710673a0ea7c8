"""The page and its files, and a result in a notebook."""

import html
import io
import json
import os
import re
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from report_runs import ODD_TEXT, column, copied

import cellfp
from cellfp.report.figures.drawing.sheet import literal
from cellfp.report.page import write_report

SHOWN_TEXT = ODD_TEXT.replace("\x1b", r"\x1b")
BROWSER = shutil.which("chromium")
BROWSER_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    *["--no-sandbox"] * (os.geteuid() == 0),
]
# A frame as narrow as a phone, which the browser's own window cannot be.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre>
<script>
function inspect(frame) {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  document.getElementById("found").textContent = JSON.stringify({
    titles: [page.title, page.querySelector("h1").textContent],
    injected: all("script, i, u").length,
    pictures: all("img").map(picture => picture.naturalWidth),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    order: all("#answer, #warnings, table, figure, #scenario").map(part => part.id || part.tagName),
    text: page.body.textContent,
  });
  frame.remove();
}
</script>
<iframe width="360" height="700" onload="inspect(this)" srcdoc="PAGE"></iframe>"""


def page_of(result):
    return (result.folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not BROWSER, reason="chromium is not on the PATH")
def test_the_page_in_a_browser(odd, tmp_path):
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE.replace("PAGE", html.escape(page_of(odd))), encoding="utf-8")
    command = [
        BROWSER,
        *BROWSER_FLAGS,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        probe.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    found = json.loads(html.unescape(re.search('<pre id="found">(.*?)</pre>', dom, re.DOTALL)[1]))
    assert found["titles"] == [SHOWN_TEXT, SHOWN_TEXT]
    assert (found["injected"], found["overflow"], found["requests"]) == (0, 0, 0)
    assert len(found["pictures"]) == 9
    assert min(found["pictures"]) > 800
    assert found["order"][:4] == ["answer", "TABLE", "warnings", "sweep-options-label"]
    for words in ("$x^$ & <i>", "<u>careful</u>", "_odd_rule:_Odd_名", "K. Shen and W. Yu", "[scheduling]"):
        assert words in found["text"]
    assert all(entry["digest"] in found["text"] for entry in odd.summary["results"])


def test_the_page_names_nothing_but_its_own_figures(odd):
    page = page_of(odd)
    assert not re.search(r"<script|<i>|<u>|url\(|@import", page)
    named = {target for target in re.findall('(?:src|href)="(.*?)"', page) if not target.startswith("data:")}
    assert named == {f"figures/{path.name}" for path in (odd.folder / "figures").iterdir()}
    assert len(named) == 2 * page.count("<figcaption>")


def test_pdfs_embed_true_type_fonts(odd):
    contents = [path.read_bytes() for path in (odd.folder / "figures").glob("*.pdf")]
    assert contents
    assert all(b"/FontFile2" in content and b"/Type3" not in content for content in contents)


def test_users_text_in_a_figure_is_no_formula(odd):
    figure = odd.figures()["sweep-options-label"]
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == [r"\$x^\$ & <i>", "[red]_a"]
    assert figure.legends[0].get_texts()[0].get_text() == r"_odd_rule:_Odd_\u540d"
    assert literal("a\x00b\n") == r"a\x00b\n"


def test_the_users_matplotlib_settings_neither_act_nor_change(plain):
    expected = plain.figures()["convergence"]._repr_png_()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black", "pdf.fonttype": 3}):
        before = matplotlib.rcParams.copy()
        figure, pdf = plain.figures()["convergence"], io.BytesIO()
        assert figure._repr_png_() == expected
        figure.savefig(pdf, format="pdf")
        assert dict.__eq__(matplotlib.rcParams, before)
    assert expected.startswith(b"\x89PNG")
    assert b"/Type3" not in pdf.getvalue()


def test_a_figure_keeps_its_style_when_a_notebook_draws_it_through_the_canvas(plain):
    def drawn():
        picture = io.BytesIO()
        plain.figures()["convergence"].canvas.print_figure(picture, format="png")
        return picture.getvalue()

    expected = drawn()
    with matplotlib.rc_context({"ytick.labelsize": 30, "font.family": "monospace"}):
        assert drawn() == expected


def test_a_report_that_fails_leaves_no_page(plain, tmp_path):
    result = copied(plain, tmp_path)
    (result.folder / "stations.csv").unlink()
    with pytest.raises(cellfp.InputError):
        write_report(result)
    assert not [*result.folder.glob("*.html"), *result.folder.rglob(".partial-*")]


def test_a_result_shows_itself(plain, odd):
    outline = "fp, wmmse; 7 cells, 28 users, 2x2 antennas; 3 drops of 3 slots"
    assert repr(plain) == f"<Result 'scenario': {outline}; in {plain.folder}>"
    shown = odd._repr_html_()
    assert not re.search("<script|<i>|<u>", shown)
    assert SHOWN_TEXT in html.unescape(shown)
    assert all(f"<td>{entry['log_utility']:.1f}<" in shown for entry in odd.summary["results"])


def test_rates_by_drop(crash):
    expected = [column(crash, "users", "rate_mbps", algorithm="wmmse", point=1, drop=drop) for drop in (0, 1)]
    np.testing.assert_array_equal(crash.rates_mbps("wmmse", 1), expected)
    with pytest.raises(cellfp.InputError, match="There are fp, wmmse, at 0 to 1"):
        crash.rates_mbps("priced")
