"""The columns of a run's tables."""

from typing import Any

from cellfp.network.backhaul.taps.ledger import LINK_COLUMNS

RUN_COLUMNS = ("point", "algorithm", "drop")
COLUMNS = {
    "users": ("user", "station", "x_m", "y_m", "rate_mbps", "scheduled_share", "mean_power", "last_power"),
    "stations": ("station", "x_m", "y_m", "users", "sum_rate_mbps"),
    "links": ("sender", "receiver", *LINK_COLUMNS),
    "slots": (
        *("slot", "opened_at_s", "decision_time_s", "rounds", "stop_reason", "sum_rate_mbps"),
        *("weighted_sum_rate", "scheduled_users", "stations_down", "messages_sent", "messages_dropped"),
        *("bytes_sent", "views", "stale_views", "f_o_falls", "traced_rounds"),
    ),
    "steps": ("slot", "station", "step", "start_s", "end_s"),
    "hops": ("from", "to", "bytes", "dropped", "load"),
    "impact": ("slot", "station", "rate_mbps", "rate_without_faults_mbps"),
    "rounds": ("slot", "round", "time_s", "f_o", "f_q", "f_q_quality", "stale_views"),
    "events": ("slot", "round", "time_s", "event", "fault", "station"),
    "packets": (
        *("settled_in_slot", "slot", "round", "kind", "sender", "receiver", "attempt", "duplicate", "bytes"),
        *("fate", "sent_at_s", "arrived_at_s"),
    ),
}
HEADERS = {name: (*RUN_COLUMNS, *own) for name, own in COLUMNS.items()}
HEADERS |= {"points": ("point", "key", "value"), "results": RUN_COLUMNS[:2]}
TEXT_COLUMNS = {"algorithm", "stop_reason", "f_q_quality", "event", "kind", "fate", "key", "value"}
TEXT_COLUMNS |= {"digest", "baseline", "display_name"}
ID_COLUMNS = {"users": ("id",), "stations": ("id", "site")}  # whole numbers or text
HOP_ENDS = ("from", "to")  # likewise
LOAD_COLUMNS = {"users": ("sinr_db",), "stations": ("iot_db", "resource_use")}  # after those
AGE_COLUMN = "view_age_s"
LATER_COLUMNS = {"slots": (AGE_COLUMN,), "rounds": ("bytes_sent",), "events": ("by",)}  # older runs lack them
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula. An apostrophe keeps it text."""
    if isinstance(value, int | float):
        return value
    return f"'{value}" if str(value).startswith(FORMULA_STARTS) else str(value)
