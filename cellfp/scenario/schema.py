"""Every key of a scenario, with its type, default and meaning. The reference page is generated from here."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from cellfp.scenario.algorithms import BUILT_IN, algorithm_name
from cellfp.scenario.keys import File, Section, key
from cellfp.scenario.tuning import Codebook, Priced, Uncoordinated, Wmmse
from cellfp.scenario.units import BitRate, Decibels, Duration, Frequency, Length, Power, Share, Speed
from network.radio.files import limits

FORMAT = 1

Station = Annotated[int, Field(ge=0)]
Algorithm = Annotated[str, AfterValidator(algorithm_name)]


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
    user_speed: Speed = key("0 km/h", "Above zero, fading evolves between slots and ages during the rounds.")
    carrier: Frequency = key("2 GHz", "With `user_speed`, sets the Doppler frequency.", gt=0)
    slot_interval: Duration = key("1 ms", "Time between the channel measurements of two slots.", gt=0)
    estimation_error: Share = key(
        "0%", "Share of a channel's power that the stations' estimate misses.", lt=1
    )


class Channels(Section):
    """Channels or gains from the user's files."""

    file: File | Annotated[list[File], Field(min_length=1)] | None = key(
        None,
        "A .npy, .npz or .mat file of channels. A list, or a name with `*`, gives one file for each drop.",
    )
    variable: str | Annotated[list[str], Field(min_length=1)] | None = key(
        None, "The channel array's name, where the file holds several. A list names one for each station."
    )
    axes: str | None = key(
        None, "The array's axes in order, such as `rx tx user station`; or `sionna` or `deepmimo`."
    )
    subcarrier: int | None = key(None, "The subcarrier to use, from 0, where there are several.", ge=0)
    time: int | None = key(
        None, "One time step for all slots, from 0. Left out, each slot takes the next step.", ge=0
    )
    serving: str | None = key(
        None, "The name of the array of serving stations. Left out, each user joins its strongest station."
    )
    first_id: Literal[0, 1] | None = key(
        None, "The first station's id among the serving stations in a file: 1 for MATLAB's."
    )
    weights: str | None = key(None, 'The name of the array of weights, for `scheduling.weights = "fixed"`.')
    gains: File | None = key(None, "In place of `file`: a CSV of gains in dB, to which fading is added.")
    offset: Decibels = key(
        "0 dB", "Added to the power of every channel or gain from a file.", ge=-300, le=300
    )


class Scheduling(Section):
    """What the stations run, and for how long."""

    algorithms: list[Algorithm] = key(
        ["fp", "wmmse"],
        f"Any of `{'`, `'.join(BUILT_IN)}`, or your own as `module:Class`.",
        min_length=1,
    )
    rounds: int = key(50, "Most rounds in a slot.", ge=0, le=limits.ROUNDS)
    tolerance: float = key(
        0.0, "Stop when f_q changes by less than this share; 0 runs every round.", ge=0, lt=1
    )
    weights: Literal["proportional-fair", "fixed"] | list[Annotated[float, Field(ge=0)]] = key(
        "proportional-fair",
        "`proportional-fair` (one over the average rate), `fixed` (the file's weights, or all 1), "
        "or a list with a fixed weight for each user.",
    )
    averaging: float = key(0.01, "Weight of the newest slot in a user's average rate.", gt=0, lt=1)
    shortlist: int = key(
        0, "Each cell considers only this many users, by weight; 0 considers all.", ge=0, le=limits.USERS
    )
    compute_time: Duration = key("0 ms", "Virtual time that a station needs for one phase.")
    time_budget: Duration = key("0 ms", "Virtual time after which a slot's rounds end; 0 sets no budget.")


class Messages(Section):
    """Cheaper packets, for every algorithm."""

    bits: Literal[64, 32, 16] = key(64, "Bits for each real number.")
    threshold: Share = key("0%", "Send only a header while no vector has changed by more than this.")


class LinkKeys(Section):
    """What a link does to packets. A key left out is inherited, and in the end is that of a perfect link."""

    preset: Literal["ideal", "fibre", "wireless", "dsl"] | None = key(
        None, "Draws each link's latency and rate from a named range."
    )
    latency: Duration | None = key(None, "One-way delay.")
    latency_per_km: Duration | None = key(None, "More delay for each kilometre between the two stations.")
    jitter: Duration | None = key(None, "More delay for each packet, uniform between 0 and this.")
    rate: BitRate | None = key(None, "Packets queue, and leave at this rate.", ge=1)
    loss: Share | None = key(None, "Chance that a packet is lost, independently of the others.")
    burst_loss: Share | None = key(
        None, "Long-run share of packets lost in bursts (Gilbert-Elliott).", le=0.5
    )
    burst_length: float | None = key(None, "Mean number of packets in a burst; 5 if left out.", ge=1)
    duplication: Share | None = key(None, "Chance that a packet arrives twice.")
    reordering: Share | None = key(None, "Chance that a packet is held back, so that later ones can pass it.")
    reorder_delay: Duration | None = key(None, "How long it is held back; 5 ms if left out.")
    corruption: Share | None = key(None, "Chance that one bit flips. The checksum catches it.")


class ChosenLinks(LinkKeys):
    """Settings for some links. Later entries override earlier ones."""

    senders: list[Station] | None = key(None, "Links from these stations; all if left out.", min_length=1)
    receivers: list[Station] | None = key(None, "Links to these stations; all if left out.", min_length=1)
    one_way: bool = key(False, "Leave the opposite direction as it is.")


class Backhaul(LinkKeys):
    """The links between stations, in virtual time. Left out, they are perfect."""

    deadline: Duration = key("0 ms", "A phase closes after this time, and nothing is sent again; 0 waits.")
    retries: int = key(3, "Without a deadline, how often a lost packet is sent again.", ge=0, le=16)
    retry_after: Duration = key("0 ms", "Wait before sending again; 0 takes the link's longest round trip.")
    forget_after: Duration = key("100 ms", "Peers drop a station that has been silent this long; 0 never.")
    neighbours: int | None = key(None, "A station hears only its most strongly coupled peers.", ge=0)
    links: list[ChosenLinks] = key([], "Settings for chosen links.")


class Timed(Section):
    """When a fault holds."""

    slot: int = key(0, "The slot in which it begins, from 0.", ge=0)
    round: int = key(0, "The round in which it begins; 0 is the slot's opening.", ge=0)
    slots: int | None = key(
        None, "It ends when slot `slot + slots` opens. Left out, it lasts for good.", ge=0
    )
    rounds: int | None = key(
        None, "In place of `slots`: it ends after this many rounds, or with its slot.", ge=0
    )
    probability: Share | None = key(None, "From `slot` on, it begins in each slot with this chance.")


class StationFault(Timed):
    """A crashed cell goes silent. A paused cell keeps its last decision and sends nothing."""

    kind: Literal["crash", "pause"]
    station: Station | None = key(None, "The station, from 0. With `probability`, leave it out for all.")


class Straggler(Timed):
    """A station that computes slowly."""

    kind: Literal["straggler"]
    station: Station | None = key(None, "The station, from 0. With `probability`, leave it out for all.")
    delay: Duration = key("10 ms", "More compute time in each phase.")


class Partition(Timed):
    """Groups of stations that cannot reach each other."""

    kind: Literal["partition"]
    groups: list[list[Station]] = key(..., "Stations in no group form a last one.", min_length=1)
    one_way: bool = key(False, "Cut only the links from earlier groups to later ones.")


class Degrade(ChosenLinks, Timed):
    """Links with other settings for a time."""

    kind: Literal["degrade"]


Fault = Annotated[StationFault | Straggler | Partition | Degrade, Field(discriminator="kind")]


class Record(Section):
    """What a run writes beyond its usual tables."""

    journal: bool = key(False, "Write every packet and its fate to `packets.csv`.")
    trace_every: int | None = key(
        None,
        "Compute the true f_o after each round in every n-th slot; 0 never. "
        "Left out: every slot up to 100 cells, and the first slot beyond.",
        ge=0,
    )


class Runtime(Section):
    """How stations are hosted. No result depends on these keys."""

    stations_per_actor: int = key(1, "Stations that share one Ray actor, to save memory.", ge=1)
    transport: Literal["auto", "socket", "calls"] = key(
        "auto", "How phases reach the actors. `auto` tries sockets and falls back to Ray calls."
    )
    processes: int = key(0, "Processes for independent runs under `inline`; 0 takes one for each core.", ge=0)


class Scenario(Section):
    """An experiment. The defaults are the paper's 4x2 network on a perfect backhaul."""

    format: Literal[1] = key(FORMAT, "The version of this file format.")
    title: str = key("", "The report's heading.")
    seed: int = key(1, "Keys every random draw.", ge=0, lt=2**63)
    drops: int = key(
        1, "Independent placements of the users. All algorithms see the same ones.", ge=1, le=limits.DROPS
    )
    slots: int = key(500, "Scheduling decisions in each drop.", ge=1, le=limits.SLOTS)
    sweep_mode: Literal["grid", "one-at-a-time"] = key(
        "grid", "Run every combination of the swept values, or vary each key alone."
    )
    layout: Layout = key({}, "")
    radio: Radio = key({}, "")
    channels: Channels = key({}, "")
    scheduling: Scheduling = key({}, "")
    codebook: Codebook = key({}, "")
    wmmse: Wmmse = key({}, "")
    priced: Priced = key({}, "")
    uncoordinated: Uncoordinated = key({}, "")
    options: dict[str, bool | int | float | str] = key(
        {}, "Settings for your own algorithm, passed as written."
    )
    messages: Messages = key({}, "")
    backhaul: Backhaul = key({}, "")
    faults: list[Fault] = key([], "Things that go wrong.")
    sweep: dict[str, list[Any]] = key({}, "Lists of values for any keys, all run on the same drops.")
    record: Record = key({}, "")
    runtime: Runtime = key({}, "")
