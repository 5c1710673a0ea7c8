"""Which cells a station hears, where it cannot hear all."""

import numpy as np

from cellfp.base.arrays import Flags
from cellfp.network.radio.drop import Coupling, Drop


def heard_cells(drop: Drop, coupling: Coupling, count: int, within_site: bool) -> Flags:
    """Shaped like `coupling.cells`: the most strongly coupled of those that a station can reach."""
    stations = np.arange(drop.stations)[:, None]
    is_reached = coupling.cells != stations
    if within_site:
        is_reached &= drop.sites_of(coupling.cells) == drop.sites_of(stations)
        coupling = coupling._replace(suffered=np.where(is_reached, coupling.suffered, -np.inf))
    is_strong = np.zeros(is_reached.shape, bool)
    np.put_along_axis(is_strong, coupling.strongest(count), True, axis=1)
    return np.asarray(is_strong & is_reached)
