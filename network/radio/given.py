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
    # From a site list, for TR 38.901. Each is (stations,).
    sites: Integers | None = None  # from 0
    station_heights_m: Reals | None = None
    station_azimuths: Reals | None = None  # degrees clockwise from north, which is y; NaN for no sector
