"""Which tables a report has, and which figures stand in their columns."""

from collections.abc import Iterator, Sequence

from cellfp.report.findings.best_rounds import best_of
from cellfp.report.findings.cost import SITE_COST
from cellfp.report.findings.gains import (
    OF_FIRST_RELEASE,
    OF_USERS,
    THROUGHPUT,
    Measure,
    compared,
    gain_percent,
    interval_sentences,
    of_files,
)
from cellfp.report.text_table import Column, Table, by_point, by_section, column_of, interval_cells
from cellfp.results.entry import Entry
from cellfp.results.points import (
    LONGEST_NAME,
    Difference,
    Point,
    baseline_name,
    baseline_words,
    entries_of,
    extent,
    floors,
    gain,
    lost_share,
    merit,
    per_slot,
    stated,
    timed_series,
    with_files,
    with_full_buffers,
)
from cellfp.results.statistics import half_width_95, merits
from cellfp.results.words import (
    BYTE_UNITS,
    NOT_APPLICABLE,
    TIME_UNITS,
    assignments,
    mean_count,
    percent,
    printable,
    rounded,
    with_unit,
)

OPTIONAL_PARTS = ("A", "H")
PART_NAMES = {"header": "headers", "retransmission": "retransmissions"}


def overview(points: Sequence[Point]) -> Table:
    """The one table of an answer: against one baseline, with one percentile, and the best algorithm first."""
    ranked = [sorted(point.entries.values(), key=lambda entry: -merit(entry)) for point in points]
    entries, first = [entry for own in ranked for entry in own], next(iter(points[0].entries))
    baselines = {point.number: point.entries[point.baseline or first] for point in points}
    name = baseline_name(points) if points[0].baseline else printable(first)
    leads = [None if e is (base := baselines[e["point"]]) else gain(e, base) for e in entries]
    columns = [column_of("log-", "utility", entries, lambda entry: f"{merit(entry):z,.1f}")]
    if any(leads):
        columns.append(
            Column("over", name if len(name) <= LONGEST_NAME else "the first", interval_cells(leads, True, 1))
        )
    shares = list(map(_share_percent, entries))
    if has_shares := any(shares):
        columns.append(Column("% of", "central", interval_cells(shares, False, 0)))
    rate = "throughput" if with_files(points) else "rate"
    has_files = len(with_files(points)) == len(points)
    absolute, relative = [], []
    for measure in (
        of_files(entries[0]) if has_files else OF_USERS if "rate_p5_mbps" in entries[0] else OF_FIRST_RELEASE
    ):
        absolute.append(_rates(entries, measure))
        gains = [
            gain_percent(entry, measure) if has_files or "files" not in entry else None for entry in entries
        ]
        if any(own and own.half_width is not None for own in gains):
            relative.append(Column(measure.heading, "gain in %", interval_cells(gains, True, 1)))
    # To fit 80 columns.
    columns += relative if len(relative) == len(absolute) else absolute + relative * (not has_shares)
    columns += _site_costs(entries)[:1] or [_bytes(entries)] * any(entry["bytes_sent"] for entry in entries)
    notes = [
        f"Log-utility is the sum over users of ln({rate} in Mbit/s).",
        *[f"The baseline is {baseline_words(points)}."] * bool(points[0].baseline and any(leads)),
        *[f"{points[0].reference} is a reference and no rival: it sees all, for free."]
        * bool(points[0].reference),
        *["% of central is the lead over the baseline, as a share of its lead."] * has_shares,
        *["± is a 95% interval, paired by drop, and * marks one that excludes zero."]
        * any(x and x.half_width is not None for x in leads),
        *[SITE_COST] * any(entry.get("site_mbps") for entry in entries),
    ]
    sections = [(assignments(point.values), own) for point, own in zip(points, ranked, strict=True)]
    return by_section(f"Results of {extent(points)}", sections, columns, notes)


def detailed_tables(points: Sequence[Point]) -> list[Table]:
    return [comparison(points), *coordination(points), *files(points), *best_rounds(points), *uplink(points)]


def comparison(points: Sequence[Point]) -> Table:
    entries = entries_of(points)
    starved = any(entry["starved_users"] for entry in entries)
    differences = _differences(points)
    utilities = [Difference(entry["log_utility"], entry["log_utility_ci95"]) for entry in entries]
    columns = [Column("", "log-utility", interval_cells(utilities))]
    if starved:
        columns.append(column_of("starved", "users", entries, lambda entry: f"{entry['starved_users']:,}"))
    columns += [
        *differences,
        column_of("10th pct", "Mbit/s", entries, lambda entry: rounded(entry["rate_p10_mbps"])),
        column_of("sum rate", "Mbit/s", entries, lambda entry: rounded(entry["sum_rate_mbps"])),
        *_blocks(entries),
        *_traffic(entries),
    ]
    notes = ["Log-utility: the sum over users of ln(mean rate in Mbit/s)."]
    if all(entry["drops"] == 1 for entry in entries):
        notes[0] += " One drop gives no interval: set drops to 2 or more."
    else:
        notes[0] += " ± is its 95% interval over drops."
        if differences:
            notes.append("Differences are paired by drop; * marks an interval that excludes zero.")
    if starved:
        notes.append(
            f"Starved users, of all drops together, got less than {floors(entries)}. "
            "The log-utility counts them at that floor."
        )
    notes += [SITE_COST] * any(entry.get("site_mbps") for entry in entries)
    return by_point("Rates and traffic", points, columns, notes)


def coordination(points: Sequence[Point]) -> list[Table]:
    """One table, or none where it does not apply."""
    points = with_full_buffers(points)
    if not compared(points):
        return []
    entries = entries_of(points)
    columns = [*_with_gains(points, OF_USERS), *_site_costs(entries)[:1]]
    note = "The 5th percentile of the users' rates, or cell edge, is of all drops together."
    return [
        by_point(f"The gain over {baseline_name(points)}", points, columns, [note, *_about_gains(points)])
    ]


def files(points: Sequence[Point]) -> list[Table]:
    """Likewise."""
    points = with_files(points)
    if not points:
        return []
    entries = entries_of(points)

    def share(part: int, whole: int) -> str:
        return percent(part / whole if whole else None)

    columns = [
        *_with_gains(points, of_files(entries[0])),
        Column("", "files", [f"{entry['files']:,}" for entry in entries], opens_group=True),
        column_of("files", "unfinished", entries, lambda e: share(e["unfinished_files"], e["files"])),
        column_of("bits", "delivered", entries, lambda e: share(e["bits_delivered"], e["bits_offered"])),
    ]
    return [by_point("User-perceived throughput", points, columns, [THROUGHPUT, *_about_gains(points)])]


def uplink(points: Sequence[Point]) -> list[Table]:
    """Likewise."""
    entries = entries_of(points)
    if "spectral_efficiency" not in entries[0]:
        return []

    def iot(entry: Entry) -> str:
        return NOT_APPLICABLE if entry["iot_db"] is None else f"{entry['iot_db']:.1f}"

    columns = [
        column_of("a cell", "bit/s/Hz", entries, lambda entry: rounded(entry["spectral_efficiency"])),
        column_of(
            "5th pct user", "bit/s/Hz", entries, lambda entry: rounded(entry["spectral_efficiency_p5"])
        ),
        column_of("IoT", "dB", entries, iot),
        column_of("resources", "used", entries, lambda entry: percent(entry["resource_use"])),
    ]
    note = (
        "Spectral efficiency is over the uplink's share of the time. IoT, interference over thermal, is the "
        "other stations' users and the noise, over the noise. A resource is a subband in a slot."
    )
    return [by_point("Spectral efficiency and load", points, columns, [note])]


def best_rounds(points: Sequence[Point]) -> list[Table]:
    """One table, or none where it does not apply."""
    found = [(s.held, [best_of(s, name) for name in points[0].entries]) for s in timed_series(points)]
    bests = [best for _, own in found for best in own]
    if not bests:
        return []
    entries = [best.entry for best in bests]
    columns = [
        Column("best", "rounds", [NOT_APPLICABLE if best.is_flat else f"{best.rounds:,}" for best in bests]),
        Column(
            "",
            "log-utility",
            interval_cells([Difference(merit(e), half_width_95(merits(e))) for e in entries]),
        ),
        _times(entries),
    ]
    if any(best.remark for best in bests):
        columns.append(Column("", "remark", [best.remark for best in bests], is_text=True))
    note = (
        "Best: the highest mean log-utility among the rounds tried. It is clearly better than the next "
        "fewer or more only if their paired 95% interval excludes zero."
    )
    sections = [(assignments(held), [best.entry for best in own]) for held, own in found]
    return [by_section("The best number of rounds", sections, columns, [note])]


def volume(point: Point) -> Table:
    entries = entries_of([point])

    def bytes_of(heading: str, totals: list[int], opens_group: bool = False) -> Column:
        cells = [mean_count(per_slot(*pair)) for pair in zip(entries, totals, strict=True)]
        return Column(heading, "bytes", cells, opens_group=opens_group)

    columns = [
        bytes_of(PART_NAMES.get(part, part), [entry["bytes_by_part"][part] for entry in entries])
        for part in point.sizes["bytes_by_part"]
        if part not in OPTIONAL_PARTS or any(entry["bytes_by_part"][part] for entry in entries)
    ]
    columns += [
        bytes_of("total", [entry["bytes_sent"] for entry in entries]),
        bytes_of("control", [entry["control_bytes"] for entry in entries], opens_group=True),
        column_of(
            "channels", "scalars", entries, lambda entry: mean_count(entry["channel_scalars_per_slot"])
        ),
    ]
    notes = ["Control and free channel knowledge are no part of the total."]
    return by_point("Volume per slot", [point], columns, notes)


def digests(points: Sequence[Point]) -> Table:
    column = Column("", "digest", [printable(entry["digest"]) for entry in entries_of(points)], is_text=True)
    note = "A digest is a hash of every decision and of the ledger. It is the same on every runtime."
    return by_point("Digests", points, [column], [note])


def _share_percent(entry: Entry) -> Difference | None:
    share = entry.get("share_of_central")
    if not share or entry["algorithm"] in (entry["baseline"], entry["reference"]):
        return None
    return Difference(100 * share["share"], None if share["ci95"] is None else 100 * share["ci95"])


def _times(entries: list[Entry]) -> Column:
    return column_of("time to", "decide", entries, lambda e: with_unit(e["decision_time_s"], TIME_UNITS))


def _rates(entries: list[Entry], measure: Measure) -> Column:
    cells = [NOT_APPLICABLE if mbps is None else rounded(mbps) for mbps in map(measure.mbps, entries)]
    return Column(measure.heading, "Mbit/s", cells)


def _with_gains(points: Sequence[Point], measures: Sequence[Measure]) -> Iterator[Column]:
    entries = entries_of(points)
    if points[0].baseline and baseline_name(points) != points[0].baseline:
        yield Column("", "baseline", [printable(entry["baseline"] or "") for entry in entries])
    for measure in measures:
        yield _rates(entries, measure)
        if any(gains := [gain_percent(entry, measure) for entry in entries]):
            yield Column(
                "% over", baseline_name(points), interval_cells(gains, is_difference=True, decimals=1)
            )


def _about_gains(points: Sequence[Point]) -> list[str]:
    if not points[0].baseline or len(points[0].entries) == 1:
        return []
    stars = "± is a 95% interval, paired by drop; * marks one that excludes zero."
    return [f"Gains are over {baseline_words(points)}.", *interval_sentences(points, stars)]


def _site_costs(entries: list[Entry]) -> list[Column]:
    if not any(entry.get("site_mbps") for entry in entries):
        return []
    return [
        column_of("a site", "Mbit/s", entries, lambda entry: rounded(entry["site_mbps"])),
        column_of("busiest", "Mbit/s", entries, lambda entry: rounded(entry["busiest_site_mbps"])),
        column_of("a site", "packets/s", entries, lambda entry: f"{entry['site_packets_per_s']:,.0f}"),
    ]


def _bytes(entries: list[Entry]) -> Column:
    return column_of(
        "bytes", "per slot", entries, lambda e: with_unit(per_slot(e, e["bytes_sent"]), BYTE_UNITS)
    )


def _blocks(entries: list[Entry]) -> list[Column]:
    column = column_of("1st tries", "failed", entries, lambda entry: percent(entry.get("first_bler")))
    return [column] * any("first_bler" in entry for entry in entries)


def _differences(points: Sequence[Point]) -> list[Column]:
    entries = entries_of(points)
    is_grid = len({tuple(point.values) for point in points}) == 1

    def from_first_point(entry: Entry) -> Difference | None:
        pair = entry["log_utility_vs_first_point"]
        # Sums over different numbers of users have no meaningful difference.
        return stated(pair) if pair and is_grid and entry["users"] == entries[0]["users"] else None

    first = printable(entries[0]["algorithm"])
    candidates = {
        first if len(first) <= LONGEST_NAME else "the first": [
            stated(pair) if (pair := entry["log_utility_vs_first_algorithm"]) else None for entry in entries
        ],
        "1st point": list(map(from_first_point, entries)),
    }
    return [
        Column("difference", f"from {name}", interval_cells(values, is_difference=True))
        for name, values in candidates.items()
        if any(values)
    ]


def _traffic(entries: list[Entry]) -> list[Column]:
    def lost(entry: Entry) -> str:
        fates = entry["messages_delivered"], entry["messages_dropped"]
        return percent(lost_share(*fates, entry["messages_sent"], entry["messages_duplicated"]))

    def rounds(entry: Entry) -> str:
        return (
            NOT_APPLICABLE
            if "no-rounds" in entry.get("stop_reasons", ())
            else mean_count(entry["rounds_per_slot"])
        )

    columns = [
        Column("rounds", "per slot", list(map(rounds, entries)), opens_group=True),
        column_of("messages", "per slot", entries, lambda e: mean_count(per_slot(e, e["messages_sent"]))),
        _bytes(entries),
        *_site_costs(entries),
    ]
    where_they_apply = {
        "bytes_vs_wmmse": column_of("bytes vs", "wmmse", entries, lambda e: percent(e["bytes_vs_wmmse"])),
        "decision_time_s": _times(entries),
        "tolerance_shortfall": column_of(
            "short of", "the limit", entries, lambda e: percent(e.get("tolerance_shortfall"))
        ),
        "messages_dropped": column_of("packets", "lost", entries, lost),
        "stale_view_share": column_of("stale", "views", entries, lambda e: percent(e["stale_view_share"])),
    }
    return columns + [column for key, column in where_they_apply.items() if any(e.get(key) for e in entries)]
