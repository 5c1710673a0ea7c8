"""What joint reception gains, where a sweep has it beside separate cells."""

from collections.abc import Sequence

from cellfp.report.points import Entry, Point


def joint_baselines(points: Sequence[Point]) -> list[Entry]:
    """The best scheduler without messages under joint reception, with its gain over that of the cells."""
    found = {
        entry["digest"]: entry | {"gain_over_baseline": entry["gain_over_cells"]}
        for point in points
        if point.baseline and (entry := point.entries[point.baseline]).get("gain_over_cells")
    }
    return list(found.values())
