"""A list of hops, and a list of measured delays."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers
from cellfp.errors import InputError
from cellfp.keys.numerals import is_number
from cellfp.keys.units import BIT_RATE, DURATION, SHARE, Quantity
from cellfp.readers.tables.csv_files import Cell, Table, heading, is_blank, read_table
from cellfp.readers.tables.ids import Id, id_of, refuse_totals

QUANTITIES = {"latency": DURATION, "rate": BIT_RATE, "loss": SHARE}
NAME_AND_UNIT = re.compile(r"#? ?(latency|rate|loss)(?:[\s_(\[/]+(?:in )?(.*?)[)\]]?)?", re.IGNORECASE)
TIME_UNIT = re.compile(r"(?:^|[\s_(\[/])([a-z\u03bc]+)[)\]]?$", re.IGNORECASE)
LONE_UNIT = re.compile(r"[(\[].+[)\]]|[mun\u03bc]s|[kmg]?(bit/s|bps)|%", re.IGNORECASE)


class ListedHops(NamedTuple):
    names: list[str]  # of the sites, and then of the routers
    ends: Integers
    values: list[dict[str, float]]
    warnings: list[str]


def read_hops(path: Path, sites: Sequence[str]) -> ListedHops:
    table = _read(path).with_header({"from"}, {"to"})
    if table is None:
        raise InputError(f'{path} has no header with "from" and "to". Add one, such as: from,to,latency,rate')
    places = [place for name in ("from", "to") if (place := table.find({name})) is not None]
    pairs = list(zip(*map(table.column, places), strict=True))
    refuse_totals(table, (pair[0] for pair in pairs))
    for cell in (cell for pair in pairs for cell in pair if is_blank(cell)):
        raise table.error(cell, "a name is missing. Write a site's id, or any other name for a router.")
    numbers = {node_id(name): number for number, name in enumerate(sites)}
    routers = {id_of(cell): cell.text for pair in pairs for cell in pair if id_of(cell) not in numbers}
    names = [*sites, *(routers[own] for own in sorted(routers, key=str))]
    numbers |= {own: number for number, own in enumerate(sorted(routers, key=str), len(sites))}
    ends = np.array([[numbers[id_of(cell)] for cell in pair] for pair in pairs], np.int64)
    _check_graph(table, names, len(sites), ends)
    values = _values(table, places)
    # The rows' order must decide no tie between paths.
    order = sorted(range(len(ends)), key=lambda row: sorted(ends[row].tolist()))
    dead_ends = [names[node] for node in np.flatnonzero(np.bincount(ends.ravel()) == 1) if node >= len(sites)]
    warnings = [
        f'{path}: "{name}" is no site, so it is a router, but only one hop reaches it. Is it misspelt?'
        for name in dead_ends
    ]
    return ListedHops(names, np.sort(ends[order]), [values[row] for row in order], warnings)


def node_id(name: str | int) -> Id:
    return id_of(Cell(str(name).strip(), 0))


def read_delays(path: Path) -> tuple[float, ...]:
    """In seconds. Among several columns of times, that of the delay or the latency counts."""
    table = _read(path)
    for place in table.header_places():
        units = {at: unit for at, cell in enumerate(table.rows[place]) if (unit := _time_unit(cell))}
        named = [at for at in units if re.search("delay|latency", heading(table.rows[place][at]))]
        if chosen := named or list(units):
            title = table.rows[place][chosen[0]]
            if len(chosen) > 1:
                raise table.error(title, 'several columns hold times. Name one alone "delay (ms)".')
            if re.search("rtt|roundtrip|ping", heading(title)):
                raise table.error(
                    title, 'a delay is one way. Halve the round trips, and head them "delay (ms)".'
                )
            table = table.below(place)
            refuse_totals(table, (cell for row in table.rows for cell in row))
            for cell in filter(is_blank, column := table.column(chosen[0])):
                raise table.error(cell, "a delay is missing. Remove the row, and count it in backhaul.loss.")
            return tuple(_amounts(table, column, DURATION, units[chosen[0]]))
    raise InputError(f'{path}: no heading names a unit of time. Head the column "delay (ms)", say.')


def _read(path: Path) -> Table:
    """Between spaces, the unit in "delay (ms)" or "5 ms" would pass for a column of its own."""
    table = read_table(path)
    if table.delimiter != " ":
        return table
    rows = [row[:1] for row in table.rows]
    for joined, row in zip(rows, table.rows, strict=True):
        for cell in row[1:]:
            is_unit = LONE_UNIT.fullmatch(cell.text) and (cell.text[0] in "([" or is_number(joined[-1].text))
            joined.append(cell._replace(text=f"{joined.pop().text} {cell.text}") if is_unit else cell)
    return replace(table, rows=rows)


def _time_unit(cell: Cell) -> str | None:
    if (found := TIME_UNIT.search(cell.text)) and not re.match(r"[-+.\d]", cell.text):
        with suppress(InputError):
            DURATION.parse(f"1 {found[1]}")
            return found[1]
    return None


def _values(table: Table, of_names: list[int]) -> list[dict[str, float]]:
    """An empty cell leaves its hop the value of `[backhaul]`."""
    values: list[dict[str, float]] = [{} for _ in table.rows]
    seen = set()
    for place, title in enumerate(table.header):
        rows = [row for row, cell in enumerate(table.column(place)) if not is_blank(cell)]
        if place in of_names or not (title.text or rows):
            continue
        if not (found := NAME_AND_UNIT.fullmatch(title.text)):
            raise table.error(
                title, f'there is no column "{title.text}". Use from, to, latency, rate and loss.'
            )
        if (name := found[1].lower()) in seen:
            raise table.error(title, f"two columns give the {name}. Keep one.")
        seen.add(name)
        column, unit = table.column(place), (found[2] or "").replace("_", "/")
        cells = [column[row] for row in rows]
        for row, cell, value in zip(rows, cells, _amounts(table, cells, QUANTITIES[name], unit), strict=True):
            if name == "rate" and value < 1:
                raise table.error(
                    cell, "a hop needs a rate of 1 bit/s or more. Remove one that carries nothing."
                )
            values[row][name] = value
    return values


def _amounts(table: Table, cells: list[Cell], quantity: Quantity, unit: str) -> list[float]:
    """Each has a unit of its own, or else that of the heading."""
    bare = [cell for cell in cells if unit and is_number(cell.text)]
    numbers, amounts = dict(zip(bare, table.numbers(bare).tolist(), strict=True)), []
    for cell in cells:
        try:
            amounts.append(quantity.parse(f"{numbers[cell]!r} {unit}" if cell in numbers else cell.text))
        except InputError as error:
            raise table.error(cell, str(error).replace(" in quotes", " with its unit")) from None
    return amounts


def _check_graph(table: Table, names: list[str], sites: int, ends: Integers) -> None:
    from scipy.sparse import coo_array, csgraph

    lines: dict[frozenset[int], int] = {}
    for row, pair in zip(table.rows, map(frozenset, ends.tolist()), strict=True):
        if len(pair) == 1:
            raise table.error(row[0], "a hop joins two different names. Correct one, or remove the row.")
        if (first := lines.setdefault(pair, row[0].line)) != row[0].line:
            raise table.error(row[0], f"line {first} has this hop too, and serves both directions. Keep one.")
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (len(names), len(names)))
    parts = csgraph.connected_components(graph, directed=False)[1][:sites]
    joined = int(np.flatnonzero(parts == np.bincount(parts).argmax())[0])
    for site in np.flatnonzero(parts != parts[joined]).tolist():
        complaint = f'the site "{names[site]}" has no path to the site "{names[joined]}".'
        if len(rows := np.flatnonzero((ends == site).any(axis=1))):
            raise table.error(table.rows[rows[0]][0], f"{complaint} Add a hop that joins them.")
        known = ", ".join(names[: min(sites, 8)]) + ", ..." * (sites > 8)
        raise InputError(f"{table.path}: {complaint} No line names it. The sites are {known}.")
