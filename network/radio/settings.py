"""The scenario's keys for the radio world."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator
from scipy.constants import speed_of_light

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.keys.sections import File, Section, key
from cellfp.keys.units import Angle, BitRate, Decibels, Duration, Frequency, Length, Power, Share, Speed
from cellfp.network.frame import FDD, Frame
from cellfp.network.grants import pilots
from cellfp.network.radio import numerology
from cellfp.network.radio.numerology import BLOCK_SUBCARRIERS, SLOT_SYMBOLS

SYMBOLS_PER_HZ = 52 * BLOCK_SUBCARRIERS * 14_000 / 10e6  # a second, at the usual occupancy


def _pattern(written: str) -> str:
    if not re.fullmatch("[DSU]{1,160}", written) or "U" not in written:
        raise InputError(f'"{written}" is no pattern. Write D, S and at least one U, such as "DDDSU".')
    return written


def _spacing(hertz: float) -> float:
    if hertz not in numerology.SPACINGS_HZ:
        raise InputError(f"NR has no subcarriers {hertz / 1e3:g} kHz apart. Write 15, 30, 60 or 120 kHz.")
    return hertz


class Layout(Section):
    """Where stations and users stand."""

    cells: int = key(7, "Cells: `sectors` times 1, 7, 19, 37, 61, ... hexagons.", ge=1, le=limits.STATIONS)
    sectors: Literal[1, 3] = key(1, "Cells at each site. They are numbered site by site.")
    users_per_cell: int = key(
        12,
        "Users dropped in each cell. Each joins its strongest station.",
        ge=1,
        le=limits.USERS_IN_A_CELL,
    )
    spacing: Length = key("800 m", "Distance between adjacent sites.", gt=0)
    wrap_around: bool = key(
        True, "Join the hexagonal layout's opposite edges, so that no cell is at a border."
    )
    min_distance: Length = key("5 m", "Shorter distances count as this one.", gt=0)
    sites: File | None = key(None, "CSV of station coordinates. Replaces the hexagons.")
    users: File | None = key(None, "CSV of user coordinates. Left out: they are dropped around the `sites`.")
    station_height: Length | None = key(None, "TR 38.901. Left out: 25 m in UMa, and 10 m in UMi.")
    user_height: Length = key("1.5 m", "TR 38.901: of the users outdoors.")
    indoor_share: Share = key(
        "80%", "TR 38.901: the chance that a user is indoors, on one of up to 8 floors."
    )


class Radio(Section):
    """Antennas, powers and propagation."""

    model: Literal["paper", "38.901-uma", "38.901-umi"] = key(
        "paper", "The paper's propagation, or the urban macro or micro cells of [TR 38.901](3gpp.md)."
    )
    station_antennas: int = key(
        4, "M, which is also the number of streams of a cell.", ge=1, le=limits.STATION_ANTENNAS
    )
    user_antennas: int = key(2, "N.", ge=1, le=limits.USER_ANTENNAS)
    bandwidth: Frequency = key("10 MHz", "The one band that all cells share.", ge=1)
    subbands: int = key(
        1, "Equal parts of the band, each [scheduled on its own](nr.md#subbands).", ge=1, le=limits.SUBBANDS
    )
    delay_spread: Duration = key(
        "300 ns", "Of the exponential delay profile that correlates subbands under Rayleigh fading.", le=1
    )
    rates: Literal["shannon", "nr"] = key(
        "shannon", "Shannon's rate at the true SINR, or [NR's link adaptation and HARQ](nr.md#nr-rates)."
    )
    grants: Literal["ideal", "nr"] = key(
        "ideal", "A free beam and power on each subband, or [what NR can signal](nr.md#grants)."
    )
    reception: Literal["cell", "site"] = key(
        "cell", "`site` makes [one station of a site's sectors](nr.md#joint-reception)."
    )
    subcarrier_spacing: Annotated[Frequency, AfterValidator(_spacing)] | None = key(
        None, "Gives the slot's length, and NR's resource blocks for the bandwidth."
    )
    tdd: Annotated[str, AfterValidator(_pattern)] | None = key(
        None, "[A pattern of slots](nr.md#the-carrier) such as `DDDSU`. Left out: all are uplink slots."
    )
    max_power: Power = key("-47 dBm/Hz", "A user's power limit, as a density or a total (`23 dBm`).")
    noise: Power = key("-169 dBm/Hz", "Noise at each station antenna, as a density or a total.")
    path_loss_at_1km: Decibels = key("128.1 dB", "Path loss at one kilometre.", ge=0, le=300)
    path_loss_exponent: float = key(3.76, "Path loss grows by ten times this, in dB, a decade.", ge=0, le=10)
    shadowing: Decibels = key("8 dB", "Standard deviation of log-normal shadowing.", ge=0, le=30)
    fading: Literal["per-drop", "per-slot"] = key("per-drop", "How often Rayleigh fading is drawn anew.")
    user_speed: Speed = key("0 km/h", "Above zero, channels change in continuous time.")
    carrier: Frequency = key("2 GHz", "For TR 38.901, and for the Doppler frequency of `user_speed`.", gt=0)
    slot_interval: Duration = key("1 ms", "A slot's length, without `subcarrier_spacing`.", gt=0)
    estimation_error: Share = key(
        "0%", "Share of a channel's power that the stations' estimate misses.", lt=1
    )
    pilot_gain: Decibels | None = key(
        None,
        "Weak links are measured less well: a link's error is 1 / (1 + this times its mean SNR at full "
        "power), and at least `estimation_error`. Left out: all links have that one.",
        ge=-30,
        le=100,
    )
    grant_delay: Duration = key("0 ms", "Time from a decision to its transmission.", le=10)
    sounding_interval: Duration | None = key(
        None,
        "Time between measurements of a channel, in whole slots or periods of `tdd`. Left out: one.",
        gt=0,
        le=1000,
    )
    prediction: Literal["none", "wiener"] = key(
        "none", "`wiener` extrapolates each channel from 16 measurements to the moment of transmission."
    )
    near_cells: int | None = key(
        None,
        "For [large networks](clusters.md#large-networks): a station has channels from this many cells, its "
        "own among them. The others are white interference. Left out: every link, all in one process.",
        ge=1,
    )
    multipath: Literal["clusters", "rayleigh"] = key(
        "clusters", "TR 38.901: its clusters and rays, or Rayleigh fading on its large-scale gains."
    )
    wall_loss: Literal["low", "high", "mixed", "36.873"] | None = key(
        None,
        "TR 38.901: its low-loss or high-loss buildings, half of each, or the 20 dB of TR 36.873. "
        "Left out: `36.873` below 6 GHz, and else `mixed`.",
    )
    polarisation: Literal["dual", "vertical"] = key(
        "dual", "TR 38.901: `dual` makes crossed pairs of an even number of antennas, at both ends."
    )
    panel_rows: int = key(
        1, "TR 38.901: the rows in which a station's antennas stand.", ge=1, le=limits.STATION_ANTENNAS
    )
    column_elements: int = key(
        1, "TR 38.901: the elements, above each other, that make one station antenna.", ge=1, le=64
    )
    element_spacing: float = key(
        0.5, "TR 38.901: wavelengths between a station's elements that are above each other.", gt=0, le=10
    )
    downtilt: Angle = key("0 deg", "TR 38.901: steers those elements below the horizon.", ge=-90, le=90)

    @property
    def is_3gpp(self) -> bool:
        return self.model != "paper"

    @property
    def is_nr(self) -> bool:
        return bool(self.subcarrier_spacing) or "nr" in (self.rates, self.grants)

    @property
    def has_estimation_error(self) -> bool:
        return bool(self.estimation_error) or self.pilot_gain is not None

    @property
    def has_rays(self) -> bool:
        return self.is_3gpp and self.multipath == "clusters"

    @property
    def walls(self) -> str:
        return self.wall_loss or ("36.873" if self.carrier < 6e9 else "mixed")

    def slants_of(self, antennas: int) -> int:
        """The polarisations among so many antennas."""
        return 2 if self.polarisation == "dual" and antennas % 2 == 0 else 1

    @property
    def slot_s(self) -> float:
        spacing_hz = self.subcarrier_spacing
        return numerology.SUBCARRIERS_A_SLOT / spacing_hz if spacing_hz else self.slot_interval

    @property
    def frame(self) -> Frame:
        return Frame(self.slot_s, self.tdd or FDD)

    @property
    def resource_blocks(self) -> int | None:
        """Where the spacing is given, and NR has such a carrier."""
        return numerology.resource_blocks(self.carrier, self.subcarrier_spacing or 0).get(self.bandwidth)

    @property
    def occupied_hz(self) -> float:
        """The band without its guards."""
        if self.resource_blocks and self.subcarrier_spacing:
            return self.resource_blocks * BLOCK_SUBCARRIERS * self.subcarrier_spacing
        return numerology.USUAL_OCCUPANCY * self.bandwidth

    @property
    def uplink_hz(self) -> float:
        """The bandwidth times the uplink's share of the time."""
        return self.bandwidth * self.frame.uplink_share

    def data_symbols(self, station_antennas: int) -> float:
        """On one subband in one slot. Our own choice: a sounding takes one of its 14 symbols."""
        overhead = pilots(station_antennas)[1] + 1 / self.sounding_slots
        every = SYMBOLS_PER_HZ * self.bandwidth / self.subbands * self.slot_s
        if blocks := self.resource_blocks:
            every = blocks * BLOCK_SUBCARRIERS * SLOT_SYMBOLS / self.subbands
        return every * (1 - overhead / SLOT_SYMBOLS)

    @property
    def subband_offsets_hz(self) -> tuple[float, ...]:
        """From the carrier to the middle of each."""
        return tuple(self.bandwidth * ((band + 0.5) / self.subbands - 0.5) for band in range(self.subbands))

    @property
    def sounding_slots(self) -> int:
        """Our own choice: whole periods of a TDD pattern, so that measurements are evenly spaced."""
        frame = self.frame
        period_s = frame.between_s(0, frame.uplink_slots)
        return frame.uplink_slots * max(round((self.sounding_interval or 0) / period_s), 1)

    @property
    def snr_scale(self) -> float:
        """The power limit over the noise."""
        return self.max_power.watts(self.bandwidth) / self.noise.watts(self.bandwidth)

    @property
    def doppler_hz(self) -> float:
        return self.user_speed * self.carrier / speed_of_light


class Traffic(Section):
    """What the users have to send."""

    kind: Literal["full-buffer", "ftp3"] = key(
        "full-buffer",
        "Endless data, or [files that come at random](nr.md#traffic), as in 3GPP's FTP model 3.",
    )
    load: BitRate = key("1 Mbit/s", "What each user is offered, on average.", gt=0)
    file_bytes: int = key(500_000, "The size of each file.", ge=1, le=10**9)

    @property
    def has_files(self) -> bool:
        return self.kind == "ftp3"
