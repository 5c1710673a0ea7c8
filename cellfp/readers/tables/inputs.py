"""Coordinates, gains, serving stations and weights from the CSV files that a scenario names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cellfp.errors import InputError
from cellfp.network.radio.given import Given
from cellfp.network.radio.tr38901.placement import listed_names
from cellfp.readers import values
from cellfp.readers.arrays.axes import parse_axes
from cellfp.readers.settings import Channels
from cellfp.readers.supplied import Ids, Supplied, about
from cellfp.readers.tables import ids
from cellfp.readers.tables.gains import Gains, read_gains
from cellfp.readers.tables.places import Places, read_places
from cellfp.readers.tables.plane import Plane
from cellfp.readers.tables.sites import read_sites
from cellfp.readers.tables.users import read_users, serving_stations

METRES_IN_A_DEGREE = 1e5  # roughly: it only sets how finely places are told apart


def read_tables(
    sites_file: str | None,
    users_file: str | None,
    gains_file: str | None,
    keys: Channels,
    has_masts: bool = False,
) -> Supplied:
    """From a site list with or without users, or from a table of gains, or from both."""
    if sites_file is None:
        return _with_gains(_gains(keys, None, None), Given(), keys)
    with about("layout.sites"):
        site_rows = read_places(Path(sites_file), of_sites=True)
    with about("layout.users"):
        user_rows = read_places(Path(users_file)) if users_file else None
    plane = Plane(site_rows, user_rows)
    with about("layout.sites"):
        sites = read_sites(site_rows, plane, not (keys.file or keys.gains), has_masts)
    with about("layout.users"):
        users = read_users(user_rows, plane, sites.numbering) if user_rows else None
        given = _with_users(sites.given, users.places, plane, has_masts) if users else sites.given
    listed = Supplied(
        f"{sites_file} with {users_file}" if users else sites_file,
        sites.stations,
        len(users.places.table.rows) if users else 0,
        [given],
        warnings=sites.warnings + (users.warnings if users else []) + plane.warnings(),
        renumbered=_is_renumbered(sites.numbering),
        ids=Ids(_written(sites.numbering), sites.site_ids, _written(users.numbering if users else None)),
        earlier_tilts=sites.earlier_tilts,
    )
    gains = _gains(keys, sites.numbering, users.numbering if users else None) if gains_file else None
    if gains:
        listed.require_sizes(str(keys.gains), *gains.gains_db.shape)
    if users:
        with about("layout.users"):
            numbering = gains.stations if gains else sites.numbering
            given = replace(given, serving=serving_stations(users, sites, numbering, keys.first_id))
    if gains:
        supplied = _with_gains(gains, given, keys)
        known = supplied.ids._replace(sites=sites.site_ids, users=listed.ids.users or supplied.ids.users)
        return replace(supplied, warnings=listed.warnings + supplied.warnings, ids=known)
    unserved = [] if given.serving is None else values.unserved_warnings(str(users_file), given.serving)
    return replace(listed, drops=[given], warnings=listed.warnings + unserved)


def _with_users(given: Given, places: Places, plane: Plane, has_masts: bool) -> Given:
    xy_m, weights = plane.xy_m(places), places.weights(plane.in_degrees)
    if weights is not None:
        weights = values.checked_weights(str(places.table.path), weights)
    # A user's x and y move with the middle of the sites, but its degrees stay.
    keys = listed_names(METRES_IN_A_DEGREE * places.degrees) if has_masts and plane.in_degrees else None
    return replace(given, user_xy_m=xy_m, weights=weights, user_keys=keys)


def _gains(keys: Channels, stations: ids.Numbering | None, users: ids.Numbering | None) -> Gains:
    with about("channels.axes"):
        axes = None if keys.axes is None else parse_axes(keys.axes)
        if axes and sorted(axes) != ["station", "user"]:
            raise InputError('a matrix of gains has two axes. Write "user station" or "station user".')
    with about("channels.gains"):
        return read_gains(Path(str(keys.gains)), axes[0] if axes else None, stations, users, keys.gains_are)


def _with_gains(gains: Gains, given: Given, keys: Channels) -> Supplied:
    gains_db, origin = gains.gains_db + keys.offset, str(keys.gains)
    with about("channels.gains"):
        warnings = gains.warnings + values.link_warnings(origin, gains_db, given.serving)
    stations, users = gains_db.shape
    doubt = (
        f"{origin} was read as {stations:,} stations and only {users:,} users. "
        f"Check which is which, or confirm it with layout.cells = {stations}."
    )
    return Supplied(
        origin,
        stations,
        users,
        [replace(given, gains=10 ** (gains_db / 10))],
        gains_db.max(axis=0),
        warnings,
        [("layout.cells", doubt)] if stations > users else [],
        _is_renumbered(gains.stations),
        ids=Ids(_written(gains.stations), users=_written(gains.users)),
    )


def _is_renumbered(numbering: ids.Numbering | None) -> bool:
    return any(id_ != number for id_, number in (numbering or {}).items())


def _written(numbering: ids.Numbering | None) -> Sequence[str]:
    return numbering.written if numbering else ()
