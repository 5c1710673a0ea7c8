import pytest
from matplotlib.lines import Line2D

from cellfp.report.figures.drawing.sheet import COLUMN_IN, house_style, new_sheet


@pytest.mark.parametrize("labels", [["FP", "WMMSE", "pipelined", "local"], ["W" * 16, "M" * 16]])
def test_a_legend_stays_on_its_sheet(labels):
    with house_style():
        sheet = new_sheet(COLUMN_IN, 2)
        sheet.subplots()
        sheet.key([(Line2D([], []), label) for label in labels])
        sheet.draw_without_rendering()
        (legend,) = sheet.legends
        box = legend.get_window_extent()
    assert 0 <= box.x0 < box.x1 <= sheet.bbox.x1
