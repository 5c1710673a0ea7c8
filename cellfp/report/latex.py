"""An answer's table, in plain LaTeX."""

from cellfp.report.answer import Answer
from cellfp.report.text_table import DIGIT_SPACE

ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"±": r"$\pm$", DIGIT_SPACE: r"\phantom{0}"}
)


def latex_of(answer: Answer) -> str:
    table, columns = answer.table, answer.table.columns
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_text(' '.join([answer.headline, f'{table.title}.', *table.notes]))}}}",
        rf"\begin{{tabular}}{{l{'r' * len(columns)}}}",
        r"\hline",
        _row("", [_text(column.heading) for column in columns]),
        _row("algorithm", [_text(column.unit) for column in columns]),
    ]
    for label, rows in table.sections:
        lines += [
            r"\hline",
            *[rf"\multicolumn{{{len(columns) + 1}}}{{l}}{{{_text(label)}}} \\"] * bool(label),
        ]
        for row in rows:
            lines.append(
                _row(table.algorithms[row], [_text(c.cells[row]).replace("-", "$-$") for c in columns])
            )
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _row(heading: str, cells: list[str]) -> str:
    return " & ".join([_text(heading), *cells]) + r" \\"


def _text(text: str) -> str:
    return text.translate(ESCAPES)
