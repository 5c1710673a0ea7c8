"""The scenario's keys for the radio world."""

from typing import Literal

from scipy.constants import speed_of_light

from cellfp.keys import limits
from cellfp.keys.sections import File, Section, key
from cellfp.keys.units import Decibels, Duration, Frequency, Length, Power, Share, Speed


class Layout(Section):
    """Where stations and users stand."""

    cells: int = key(7, "Hexagonal cells: 1, 7, 19, 37, 61, ...", ge=1, le=limits.STATIONS)
    users_per_cell: int = key(
        12,
        "Users dropped in each hexagon. Each joins its strongest station.",
        ge=1,
        le=limits.USERS_IN_A_CELL,
    )
    spacing: Length = key("800 m", "Distance between adjacent stations.", gt=0)
    wrap_around: bool = key(
        True, "Join the hexagonal layout's opposite edges, so that no cell is at a border."
    )
    min_distance: Length = key("5 m", "Shorter distances count as this one.", gt=0)
    sites: File | None = key(None, "CSV of station coordinates. Replaces the hexagons; needs `users`.")
    users: File | None = key(None, "CSV of user coordinates.")


class Radio(Section):
    """Antennas, powers and propagation."""

    station_antennas: int = key(
        4, "M, which is also the number of streams of a cell.", ge=1, le=limits.STATION_ANTENNAS
    )
    user_antennas: int = key(2, "N.", ge=1, le=limits.USER_ANTENNAS)
    bandwidth: Frequency = key("10 MHz", "The one band that all cells share.", ge=1)
    max_power: Power = key("-47 dBm/Hz", "A user's power limit, as a density or a total (`23 dBm`).")
    noise: Power = key("-169 dBm/Hz", "Noise at each station antenna, as a density or a total.")
    path_loss_at_1km: Decibels = key("128.1 dB", "Path loss at one kilometre.", ge=0, le=300)
    path_loss_exponent: float = key(3.76, "Path loss grows by ten times this, in dB, a decade.", ge=0, le=10)
    shadowing: Decibels = key("8 dB", "Standard deviation of log-normal shadowing.", ge=0, le=30)
    fading: Literal["per-drop", "per-slot"] = key("per-drop", "How often Rayleigh fading is drawn anew.")
    user_speed: Speed = key("0 km/h", "Above zero, fading is Clarke's, in continuous time.")
    carrier: Frequency = key("2 GHz", "With `user_speed`, sets the Doppler frequency.", gt=0)
    slot_interval: Duration = key("1 ms", "Time from one slot to the next.", gt=0)
    estimation_error: Share = key(
        "0%", "Share of a channel's power that the stations' estimate misses.", lt=1
    )
    grant_delay: Duration = key("0 ms", "Time from a decision to its transmission.", le=10)
    sounding_interval: Duration | None = key(
        None, "Time between measurements of a channel, in whole slots. Left out: every slot.", gt=0, le=1000
    )
    prediction: Literal["none", "wiener"] = key(
        "none", "`wiener` extrapolates each channel from 16 measurements to the moment of transmission."
    )

    @property
    def sounding_slots(self) -> int:
        return max(round((self.sounding_interval or 0) / self.slot_interval), 1)

    @property
    def snr_scale(self) -> float:
        """The power limit over the noise."""
        return self.max_power.watts(self.bandwidth) / self.noise.watts(self.bandwidth)

    @property
    def doppler_hz(self) -> float:
        return self.user_speed * self.carrier / speed_of_light
