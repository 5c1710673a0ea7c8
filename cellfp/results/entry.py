"""An entry of summary.json's `results`: one algorithm at one point of the sweep. See docs/formats.md."""

from typing import Any, NotRequired, TypedDict


class Paired(TypedDict):
    """A difference of log-utility."""

    difference: float
    ci95: float | None
    algorithm: NotRequired[str]  # what it is taken from
    point: NotRequired[int]


class Gain(TypedDict):
    share: float
    ci95: float | None


class Impact(TypedDict):
    log_utility: Paired
    episodes: list[dict[str, Any]]


class Starving(TypedDict):
    share: float
    below_mbps: float
    likely_keys: list[str]


Gains = dict[str, Gain | None]  # by figure


class _OfEveryRelease(TypedDict):
    algorithm: str
    sweep: dict[str, Any]
    point: int
    drops: int
    slots: int
    stations: int
    users: int
    links: int
    station_antennas: int
    user_antennas: int
    bits: int
    log_utility: float
    log_utility_ci95: float | None
    log_utility_by_drop: list[float]
    log_utility_vs_first_algorithm: Paired | None
    log_utility_vs_first_point: Paired | None
    rate_p10_mbps: float
    sum_rate_mbps: float
    starved_users: int
    rounds: int
    rounds_per_slot: float
    decision_time_s: float
    stale_view_share: float | None
    messages_sent: int
    messages_duplicated: int
    messages_dropped: int
    bytes_sent: int
    bytes_vs_wmmse: float | None
    bytes_by_part: dict[str, int]
    scalars_by_part: dict[str, int]
    scalars_per_link_round: float | None
    control_bytes: int
    channel_scalars_per_slot: float
    digest: str


class Entry(_OfEveryRelease, total=False):
    """An earlier release's folder may lack any of these."""

    display_name: str
    warmup: int
    warmup_rounds: int
    cells: int
    subband_over_coherence: float | None
    rate_p5_mbps: float
    rate_p5_mbps_by_drop: list[float]
    rate_p10_mbps_by_drop: list[float]
    sum_rate_mbps_by_drop: list[float]
    starved_below_mbps: float
    spectral_efficiency: float
    spectral_efficiency_p5: float
    iot_db: float | None
    resource_use: float | None
    stop_reasons: dict[str, int]
    f_o_falls: int
    traced_rounds: int
    tolerance_shortfall: float | None
    view_age_rounds: float | None
    messages_delivered: int
    messages_in_flight: int
    messages_retransmitted: int
    scalars_sent: int
    scalars_vs_wmmse: float | None
    control_messages: int
    link_mbps: float
    busiest_link_mbps: float
    highest_link_load: float
    site_mbps: float
    busiest_site_mbps: float
    site_packets_per_s: float
    highest_site_load: float
    busiest_hop: list[str] | None  # from and to
    busiest_hop_mbps: float | None
    busiest_hop_load: float | None
    budget_mbps: float | None
    baseline: str | None
    reference: str | None  # the algorithm that sees all
    share_of_central: Gain | None
    baseline_starves: Starving | None
    gain_over_baseline: Gains | None
    gain_over_local: Gains | None
    gain_over_cells: Gains
    gain_by_half: dict[str, dict[str, float]]
    impact: Impact | None
    # Only with NR rates.
    blocks: int
    retransmissions: int
    first_bler: float | None
    residual_bler: float | None
    # Only with files.
    files: int
    unfinished_files: int
    bits_offered: int
    bits_delivered: int
    bits_dropped: int
    bits_queued: int
    upt_log_utility_by_drop: list[float]
    upt_user_p5_mbps: float | None
    upt_user_p50_mbps: float | None
    upt_p5_mbps: float | None
    upt_p50_mbps: float | None
    upt_user_p5_mbps_by_drop: list[float | None]
    upt_user_p50_mbps_by_drop: list[float | None]
    upt_p5_mbps_by_drop: list[float | None]
    upt_p50_mbps_by_drop: list[float | None]
