"""Every key of a scenario, with its type, default and meaning. The reference page is generated from here."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field, create_model

from cellfp.agents.algorithms.codebook import Codebook
from cellfp.agents.algorithms.registry import settings_tables
from cellfp.agents.messages.settings import Messages
from cellfp.coordinator.runtimes.settings import Runtime
from cellfp.keys import limits
from cellfp.keys.sections import File, Section, key
from cellfp.keys.units import BitRate, Decibels, Duration, Share
from cellfp.network.radio.settings import Layout, Radio, Traffic
from cellfp.readers.settings import Channels
from cellfp.scenario.algorithms import BUILT_IN, algorithm_name

FORMAT = 1

Station = Annotated[int, Field(ge=0)]
Algorithm = Annotated[str, AfterValidator(algorithm_name)]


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
    staleness: Annotated[int, Field(ge=0, le=limits.ROUNDS)] | Literal["unbounded", "barrier"] = key(
        "barrier",
        "In place of the barrier, a station [goes on](experiments.md#rounds-without-a-barrier) "
        "once its peers' packets are at most so many rounds old.",
    )
    start: Literal["power-control", "full-power"] | None = key(
        None,
        "Every algorithm with rounds starts on its users' strongest beams, at the powers of "
        "`[uncoordinated]` or at full power. Left out, each has its own start.",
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


class LinkKeys(Section):
    """What a link does to packets. A key left out is inherited, and in the end is that of a perfect link."""

    preset: Literal["ideal", "fibre", "wireless", "dsl", "none"] | None = key(
        None,
        "Draws each link's latency and rate from a named range. "
        "`none`, in `[backhaul]` alone, leaves no links between sites.",
    )
    latency: Duration | None = key(None, "One-way delay.")
    delays: Annotated[list[Duration], Field(min_length=1)] | File | None = key(
        None, "In place of `latency`: each packet draws one of these. A file has its unit in the heading."
    )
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
    within_site: bool | None = key(
        None, "Only links between the sectors of one site (true), or only between sites (false)."
    )


class Backhaul(LinkKeys):
    """The links between sites, in virtual time. Left out, they are perfect, as are those within a site."""

    topology: Literal["mesh", "star", "tree"] = key(
        "mesh",
        "A link for each pair; or [hops](experiments.md#topologies) through a hub, or along the "
        "shortest tree. The link keys then describe each hop.",
    )
    hops: File | None = key(
        None, "In place of `topology`: a table with from, to, and any of latency, rate, loss."
    )
    rate_per: Literal["link", "site"] = key(
        "link", "Each link has the rate to itself, or all of a site's packets to other sites share one line."
    )
    deadline: Duration = key("0 ms", "A phase closes after this time, and nothing is sent again; 0 waits.")
    retries: int = key(3, "Without a deadline, how often a lost packet is sent again.", ge=0, le=16)
    retry_after: Duration = key("0 ms", "Wait before sending again; 0 takes the link's longest round trip.")
    forget_after: Duration = key("100 ms", "Peers drop a station that has been silent this long; 0 never.")
    neighbours: int | None = key(
        None,
        "A station hears only its most strongly coupled peers. Left out: all, within `radio.near_cells`.",
        ge=0,
    )
    links: list[ChosenLinks] = key([], "Settings for chosen links.")


class Coordinator(Section):
    """What opens each phase, sums f_q and ends a slot's rounds."""

    latency: Duration = key("0 ms", "One way, between it and each station.")


class Timed(Section):
    """When a fault holds."""

    slot: int = key(0, "The slot in which it begins, from 0 at the start of any warm-up.", ge=0)
    round: int = key(0, "The round in which it begins; 0 is the slot's opening.", ge=0)
    slots: int | None = key(
        None, "It ends when slot `slot + slots` opens. Left out, it lasts for good.", ge=0
    )
    rounds: int | None = key(
        None, "In place of `slots`: it ends after this many rounds, or with its slot.", ge=0
    )
    mean_slots: float | None = key(
        None,
        "In place of `slots`: each length is drawn, geometrically, with this mean.",
        ge=1,
        le=limits.SLOTS,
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


class Misreport(Timed):
    """A station whose feedback is wrong."""

    kind: Literal["misreport"]
    station: Station | None = key(None, "The station, from 0. With `probability`, leave it out for all.")
    scale: Decibels = key(..., "Its prices reach the peers so much too high, or too low.", ge=-100, le=100)


class CoordinatorDown(Timed):
    """Nobody opens a phase or sums f_q."""

    kind: Literal["coordinator-down"]


class Partition(Timed):
    """Groups of stations that cannot reach each other."""

    kind: Literal["partition"]
    groups: list[list[Station]] = key(..., "Stations in no group form a last one.", min_length=1)
    one_way: bool = key(False, "Cut only the links from earlier groups to later ones.")


class Degrade(ChosenLinks, Timed):
    """Links with other settings for a time."""

    kind: Literal["degrade"]
    hop: list[str | int] | None = key(
        None, "In place of `senders` and `receivers`: the two sites or routers of one hop.", min_length=2
    )


Fault = Annotated[
    StationFault | Straggler | Misreport | CoordinatorDown | Partition | Degrade, Field(discriminator="kind")
]


class Record(Section):
    """What a run writes beyond its usual tables."""

    journal: bool = key(False, "Write every packet and its fate to `packets.csv`.")
    impact: bool = key(
        True,
        "Play each run without its faults too, to show [what they cost](experiments.md#what-a-fault-cost).",
    )
    trace_every: int | None = key(
        None,
        "Compute the true f_o after each round in every n-th slot; 0 never. "
        "Left out: every slot up to 100 cells, and the first slot beyond.",
        ge=0,
    )


class _First(Section):
    format: Literal[1] = key(FORMAT, "The version of this file format.")
    title: str = key("", "The report's heading.")
    seed: int = key(1, "Keys every random draw.", ge=0, lt=2**63)
    drops: int = key(
        1, "Independent placements of the users. All algorithms see the same ones.", ge=1, le=limits.DROPS
    )
    precision: float | None = key(
        None,
        "Stop adding drops once every paired 95% interval of the log-utility is within ± this. "
        "With files it is the log-utility of the users' throughput. `drops` is then the most.",
        gt=0,
    )
    slots: int = key(500, "Scheduling decisions in each drop.", ge=1, le=limits.SLOTS)
    warmup: int = key(
        0, "Slots that are [played first and not counted](experiments.md#warm-up).", ge=0, le=limits.SLOTS
    )
    sweep_mode: Literal["grid", "one-at-a-time"] = key(
        "grid", "Run every combination of the swept values, or vary each key alone."
    )
    layout: Layout = key({}, "")
    radio: Radio = key({}, "")
    channels: Channels = key({}, "")
    traffic: Traffic = key({}, "")
    scheduling: Scheduling = key({}, "")


class _Rest(Section):
    options: dict[str, bool | int | float | str] = key(
        {}, "Settings for your own algorithms, checked if these declare them."
    )
    messages: Messages = key({}, "")
    backhaul: Backhaul = key({}, "")
    coordinator: Coordinator = key({}, "")
    faults: list[Fault] = key([], "Things that go wrong.")
    sweep: dict[str, list[Any]] = key({}, "Lists of values for any keys, all run on the same drops.")
    record: Record = key({}, "")
    runtime: Runtime = key({}, "")


if TYPE_CHECKING:

    class _Algorithms(Section):
        codebook: Codebook = key({}, "")

else:
    _Algorithms = create_model(
        "_Algorithms",
        __base__=Section,
        **{name: (table.settings, key({}, "")) for name, table in settings_tables().items()},
    )


class Scenario(_Rest, _Algorithms, _First):  # the keys of the last base come first
    """An experiment. The defaults are the paper's 4x2 network on a perfect backhaul."""

    @property
    def played_slots(self) -> int:
        return self.warmup + self.slots
