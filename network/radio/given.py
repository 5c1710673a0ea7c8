"""The parts of one drop that the user supplies. Whatever is None is generated."""

from dataclasses import dataclass

from cellfp.base.arrays import Complexes, Integers, Reals


@dataclass(frozen=True, eq=False)
class Given:
    station_xy_m: Reals | None = None  # (stations, 2)
    user_xy_m: Reals | None = None  # (users, 2)
    gains: Reals | None = None  # (stations, users): path loss and shadowing as a power ratio
    channels: Complexes | None = None  # (times, stations, users, rx, tx): amplitudes; one time, or one a slot
    serving: Integers | None = None  # (users,): stations from 0; -1 for a user whom nobody serves
    weights: Reals | None = None  # (users,)
    subbands: Complexes | None = None  # (times, subbands, stations, users, rx, tx); `channels` is the first
    # From a site list. Each is (stations,), and all but the first are for TR 38.901 alone.
    sites: Integers | None = None  # from 0
    station_heights_m: Reals | None = None  # NaN for the default
    station_azimuths: Reals | None = None  # degrees clockwise from north; NaN for no sector
    station_downtilts: Reals | None = None  # degrees below the horizon; NaN for the default
    station_norths: Reals | None = None  # degrees from y to true north, clockwise
    # What keys TR 38.901's draws, in place of a site's number and a user's x and y.
    site_keys: Integers | None = None  # (sites,)
    user_keys: Integers | None = None  # (users,)
