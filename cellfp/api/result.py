"""A finished run as the user holds it: its tables and its figures."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellfp.api.temporary import TemporaryFolder
from cellfp.results.stored import StoredRun, read_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(StoredRun):
    """`summary` is summary.json, and `folder` is where it lies."""

    _temporary: TemporaryFolder | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._temporary:
            self.folder = self._temporary.path

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name, drawn anew. Each shows itself in a notebook, and has `savefig`."""
        from cellfp.report.gallery import draw_charts  # Matplotlib is slow to import
        from cellfp.report.source import Source

        return {chart.name: chart.figure for _, chart in draw_charts(Source(self))}

    def __repr__(self) -> str:
        from cellfp.report.answer import outline
        from cellfp.report.points import points_of

        return f"<Result {self.summary['name']!r}: {outline(points_of(self.summary))}; in {self.folder}>"

    def _repr_html_(self) -> str:
        from cellfp.report.markup import notebook_html

        return notebook_html(self.summary)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a finished run."""
    folder = Path(folder).absolute()
    return Result(folder, read_summary(folder))
