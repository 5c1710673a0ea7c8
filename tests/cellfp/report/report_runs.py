"""Small runs to report on, and ways to read a figure back."""

import copy
import shutil

from small_runs import run_small

import cellfp
from cellfp.report.source import Source

ODD_TEXT = '</title><script>document.title="x"</script> $a_b$ & {{ 1 }} \x1b[2J'


def run(keys):
    return run_small({"drops": 2, "scheduling.algorithms": ["fp", "wmmse"]} | keys)


def charts(module, result):
    return {chart.name: chart for chart in module.charts(Source(result))}


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


def column(result, table, name, **where):
    columns = result.table(table)
    chosen = True
    for key, value in where.items():
        chosen = chosen & (columns[key] == value)
    return columns[name][chosen]


def entries(result, algorithm, **sweep):
    """Swept keys are named by their last part."""
    return [
        entry
        for entry in result.summary["results"]
        if entry["algorithm"] == algorithm
        and sweep.items() <= {key.split(".")[-1]: value for key, value in entry["sweep"].items()}.items()
    ]


def copied(result, folder):
    return cellfp.load(shutil.copytree(result.folder, folder / "run"))


def invented(result, *cases):
    """A summary with chosen log-utilities. A case is (sweep, {algorithm: log-utility by drop})."""
    pattern = result.summary["results"][0] | {"decision_time_s": 0.001, "bytes_vs_wmmse": None}
    results = [
        copy.deepcopy(pattern)
        | {"point": point, "sweep": sweep, "algorithm": algorithm, "drops": len(by_drop)}
        | {"log_utility": sum(by_drop) / len(by_drop), "log_utility_by_drop": by_drop}
        for point, (sweep, utilities) in enumerate(cases)
        for algorithm, by_drop in utilities.items()
    ]
    return result.summary | {"results": results}
