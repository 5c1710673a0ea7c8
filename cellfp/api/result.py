"""A finished run as the user holds it: its tables and its figures."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellfp.api.temporary import TemporaryFolder
from cellfp.errors import InputError
from cellfp.results.stored import StoredRun, read_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cellfp.study.experiment import Experiment


class Result(StoredRun):
    """A finished study. In a notebook it shows its answer.

    Attributes:
        summary: The contents of summary.json.
        folder: Where its files lie.
    """

    _temporary: TemporaryFolder | None = None
    _experiment: "Experiment | None" = None  # if it holds a user's code, which its folder may not lead to

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_experiment": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._temporary:
            self.folder = self._temporary.path

    def figures(self, point: int | None = None, slot: int | None = None) -> dict[str, "Figure"]:
        """The report's figures by name, drawn anew. Each shows itself in a notebook, and has `savefig`.

        Args:
            point: The sweep point, from 0, for the figures that show a single one.
            slot: The slot that the figure `objective` shows, from 0 at the start of the warm-up.
        """
        from cellfp.report.figures.gallery import draw_charts  # Matplotlib is slow to import
        from cellfp.report.source import Source

        return {chart.name: chart.figure for _, chart in draw_charts(Source(self, point, slot))}

    def trace(
        self,
        out: str | os.PathLike[str],
        algorithm: str | None = None,
        slots: range | None = None,
        point: int = 0,
        drop: int = 0,
    ) -> Path:
        """Play one run again, and write its steps, packets, faults and f_q to a file for Perfetto.

        Args:
            out: A new file, such as "trace.json", or an earlier trace.
            algorithm: Left out, the first that sends packets.
            slots: Such as `range(3, 5)`. Left out, the first counted slot, or that in which a fault begins.
            point: The sweep point, from 0.
            drop: From 0.
        """
        from cellfp.study.earlier_work.resuming import resumed_experiment
        from cellfp.study.tracing.replay import replay
        from cellfp.study.tracing.trace_events import check_target, write_trace

        if not isinstance(slots, range | None):
            raise InputError(f"slots must be a range, such as range(3, 5), not {slots!r}.")
        check_target(path := Path(out))
        experiment = self._experiment or resumed_experiment(self.folder, None, None)[0]
        write_trace(path, replay(self, experiment, algorithm, slots, point, drop))
        return path

    def latex(self) -> str:
        """The answer's table as a LaTeX `table` that needs no package, captioned by its first sentence."""
        from cellfp.report.answer import answer
        from cellfp.report.latex import latex_of
        from cellfp.report.source import Source

        return latex_of(answer(Source(self)))

    def __repr__(self) -> str:
        from cellfp.results.points import outline, points_of

        return f"<Result {self.summary['name']!r}: {outline(points_of(self.summary))}; in {self.folder}>"

    def _repr_html_(self) -> str:
        from cellfp.report.markup import notebook_html
        from cellfp.report.source import Source

        return notebook_html(Source(self))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a finished run."""
    folder = Path(folder).absolute()
    return Result(folder, read_summary(folder))
