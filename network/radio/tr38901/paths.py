"""From a mast to its users: geometry, line of sight, losses and large-scale parameters (steps 2 to 4)."""

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.base.draws import draw_key, uniform_table
from cellfp.network.radio import layout
from cellfp.network.radio.settings import Radio
from cellfp.network.radio.tr38901 import losses, tables
from cellfp.network.radio.tr38901.antennas import column_amplitude, element_gain_db
from cellfp.network.radio.tr38901.placement import DEEPEST_M, Mast, Users

WAVES = 32
INDOOR_DB_PER_M = 0.5


class Paths:
    """Arrays have a row for each user. Draws are keyed by site and user, so sectors share them."""

    def __init__(self, mast: Mast, users: Users, shifts_m: Reals, radio: Radio, seed: int, drop: int) -> None:
        self.mast, self.users, self.radio, self._seed, self._drop = mast, users, radio, seed, drop
        model, height_m = radio.model, users.height_m
        self.offsets_m = layout.nearest_offsets_m(users.xy_m - mast.xy_m, shifts_m)
        if mast.north:
            self.offsets_m = layout.as_xy(self.offsets_m @ [1, 1j] * np.exp(1j * np.radians(mast.north)))
        self.ground_m = np.maximum(np.hypot(*self.offsets_m.T), tables.DISTANCES_M[0])
        self.azimuth = np.degrees(np.arctan2(self.offsets_m[:, 1], self.offsets_m[:, 0]))
        self.zenith = np.degrees(np.arctan2(self.ground_m, height_m - mast.height_m))

        draws = uniform_table(self.key("paths"), users.names, 4)
        depth_m = np.where(np.isnan(users.depth_m), DEEPEST_M * draws[:, 0], users.depth_m)
        self.in_sight = draws[:, 1] < losses.sight_probability(model, self.ground_m - depth_m, height_m)
        self.states = tables.states(model, radio.carrier)
        self.state_of = np.where(users.is_indoors, 2, np.where(self.in_sight, 0, 1))

        ends = self.ground_m, mast.height_m, height_m
        environment_m = losses.environment_height_m(model, *ends, draws[:, 2:])
        loss_db = losses.path_loss_db(model, radio.carrier, self.in_sight, *ends, environment_m)
        deviations_db = np.array([state.shadowing_db for state in self.states])[self.state_of]
        # The correlations of Table 7.5-6 count shadowing as a gain.
        self.shadowing_db = deviations_db * self.field(tables.SF)
        self.gain_db: Reals = self.shadowing_db - loss_db - users.wall_db - INDOOR_DB_PER_M * depth_m

    def key(self, purpose: str, *place: int) -> int:
        return draw_key(self._seed, f"38.901 {purpose}", self._drop, self.mast.site, *place)

    def direct_gains(self) -> Reals:
        """(the mast's stations, users): power ratios, with the antennas' gain along the straight line."""
        bearings, radio = self.mast.bearings[:, None], self.radio
        element_db = np.where(np.isnan(bearings), 0, element_gain_db(self.zenith, self.azimuth - bearings))
        tilts = self.mast.downtilts[:, None]
        column = column_amplitude(self.zenith, radio.column_elements, tilts, 2 * radio.element_spacing)
        return np.asarray(10 ** ((self.gain_db + element_db) / 10) * column**2)

    def field(self, parameter: int) -> Reals:
        """Of unit variance, and correlated as exp(-distance / d) among users of one state and floor (7.4-5).

        It is a sum of plane waves, whose wave numbers k follow that correlation's spectrum,
        P(k' > k) = (1 + (k d)^2)^(-1/2). So a user's value depends on its place, and on no other user.
        """
        groups, group_of = np.unique(self.state_of + 3 * self.users.floor, return_inverse=True)
        draws = uniform_table(self.key("fields", parameter), groups, 3 * WAVES).reshape(-1, 3, WAVES)
        distances_m = np.array([state.correlation_distances_m[parameter] for state in self.states])
        numbers = np.sqrt((1 - draws[:, 0]) ** -2 - 1) / distances_m[groups % 3, None]
        directions, phases = 2 * np.pi * draws[:, 1], 2 * np.pi * draws[group_of, 2]
        phases += (numbers * np.cos(directions))[group_of] * self.offsets_m[:, :1]
        phases += (numbers * np.sin(directions))[group_of] * self.offsets_m[:, 1:]
        return np.asarray(np.sqrt(2 / WAVES) * np.cos(phases).sum(axis=1))
