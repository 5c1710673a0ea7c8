import csv
import math

from cellfp.study.tables import _plain_lines


def test_rounds_read_back_exactly_whatever_their_label():
    label = 0, 'null,"odd"],[:Name', 3
    numbers = [0.1 + 0.2, 1e-5, 1e-7, 1.5e22, 5e-324, math.inf]
    rows = [(0, *numbers, None), (1, *numbers, "exact")]
    read = list(csv.reader(_plain_lines(label, rows).splitlines()))
    assert [row[:4] for row in read] == [["0", label[1], "3", str(round)] for round in (0, 1)]
    assert [[float(cell) for cell in row[4:-1]] for row in read] == [numbers] * 2
    assert [row[-1] for row in read] == ["", "exact"]
