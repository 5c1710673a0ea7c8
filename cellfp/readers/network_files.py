"""All the files that describe a network, read and put together."""

from dataclasses import replace
from pathlib import Path

from cellfp.errors import InputError
from cellfp.readers import values
from cellfp.readers.arrays.formats import is_array_file
from cellfp.readers.arrays.inputs import read_array_files
from cellfp.readers.settings import Channels
from cellfp.readers.supplied import Supplied, about, given_gains_db
from cellfp.readers.tables.inputs import read_tables


def read_network_files(
    sites: str | None, users: str | None, keys: Channels, has_masts: bool = False, subbands: int = 1
) -> Supplied:
    """At least one of `sites`, `keys.file` and `keys.gains` is set. Only TR 38.901 has masts."""
    with about("channels.gains"):
        has_arrays = is_array_file(Path(keys.gains)) if keys.gains else bool(keys.file)
    if not has_arrays:
        for name in ("variable", "serving", "weights"):
            if getattr(keys, name):
                raise InputError(
                    f"channels.{name}: {keys.gains} is a table, which has no named arrays. Remove this key."
                )
        return read_tables(sites, users, keys.gains, keys, has_masts)
    tables = read_tables(sites, users, None, keys) if sites else None
    arrays = read_array_files(keys, subbands)
    return _joined(arrays, tables, keys) if tables else arrays


def _joined(arrays: Supplied, tables: Supplied, keys: Channels) -> Supplied:
    tables.require_sizes(arrays.origin, arrays.stations, arrays.users)
    columns = {name: value for name, value in vars(tables.drops[0]).items() if value is not None}
    for name in ("serving", "weights"):
        if name in columns and getattr(keys, name):
            raise InputError(f"channels.{name}: a column of layout.users gives this too. Remove one of them.")
    warnings = arrays.warnings + tables.warnings
    if "serving" in columns:
        checked = values.link_warnings(arrays.origin, given_gains_db(arrays.drops[0]), columns["serving"])
        warnings += [warning for warning in checked if warning not in warnings]
    return replace(
        arrays,
        drops=[replace(drop, **columns) for drop in arrays.drops],
        warnings=warnings,
        renumbered=tables.renumbered,
        ids=tables.ids,
    )
