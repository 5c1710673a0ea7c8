"""A finished run as the user holds it: its tables and its figures."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellfp.api.temporary import TemporaryFolder
from cellfp.results.stored import StoredRun, read_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(StoredRun):
    """A finished study. In a notebook it shows its answer.

    Attributes:
        summary: The contents of summary.json.
        folder: Where its files lie.
    """

    _temporary: TemporaryFolder | None = None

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
