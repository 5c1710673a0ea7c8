"""The columns of a run's tables."""

from cellfp.network.backhaul.ledger import LINK_COLUMNS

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
    "rounds": ("slot", "round", "time_s", "f_o", "f_q", "f_q_quality", "stale_views"),
    "events": ("slot", "round", "time_s", "event", "fault", "station"),
    "packets": (
        *("settled_in_slot", "slot", "round", "kind", "sender", "receiver", "attempt", "duplicate", "bytes"),
        *("fate", "sent_at_s", "arrived_at_s"),
    ),
}
HEADERS = {name: (*RUN_COLUMNS, *own) for name, own in COLUMNS.items()}
HEADERS["points"] = ("point", "key", "value")
TEXT_COLUMNS = {"algorithm", "stop_reason", "f_q_quality", "event", "kind", "fate", "key", "value"}
ID_COLUMNS = {"users": ("id",), "stations": ("id", "site")}  # whole numbers or text
LOAD_COLUMNS = {"users": ("sinr_db",), "stations": ("iot_db", "resource_use")}  # after those
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
