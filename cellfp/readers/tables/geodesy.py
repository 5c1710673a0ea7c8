"""Latitude and longitude on WGS 84, projected onto the plane that touches the Earth amid the stations."""

import numpy as np

from cellfp.base.arrays import Reals

EQUATORIAL_RADIUS_M = 6_378_137.0
FLATTENING = 1 / 298.257223563
# The plane shortens a distance by at most 1 - cos(r / 6,371 km) at r from its centre: here 0.3%.
REACH_M = 500e3


def project(degrees: Reals, around: Reals) -> tuple[Reals, Reals]:
    """Metres east and north of the middle of `around`, and each point's straight distance from there.

    Both arguments have a row of longitude and latitude for each point.
    """
    # Vectors have a middle also across the 180th meridian, and a median is not drawn away by a typing slip.
    x, y, z = np.median(_upwards(around), axis=0)
    longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    centre = np.degrees([[longitude, latitude]])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    north = np.cross(_upwards(centre)[0], east)
    offsets_m = _from_earths_centre_m(degrees) - _from_earths_centre_m(centre)
    return np.stack([offsets_m @ east, offsets_m @ north], axis=1), np.linalg.norm(offsets_m, axis=1)


def norths_deg(degrees: Reals, around: Reals) -> Reals:
    """Where true north points at each place, clockwise from the plane's y: the meridians converge."""
    step = np.array([0, 1e-3])
    east, north = (project(degrees + step, around)[0] - project(degrees - step, around)[0]).T
    return np.asarray(np.degrees(np.arctan2(east, north)))


def _upwards(degrees: Reals) -> Reals:
    longitude, latitude = np.radians(degrees).T
    level = np.cos(latitude)
    return np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], axis=1)


def _from_earths_centre_m(degrees: Reals) -> Reals:
    up, squared_eccentricity = _upwards(degrees), FLATTENING * (2 - FLATTENING)
    normal_m = EQUATORIAL_RADIUS_M / np.sqrt(1 - squared_eccentricity * up[:, 2:] ** 2)
    return np.asarray(normal_m * up * [1, 1, 1 - squared_eccentricity])
