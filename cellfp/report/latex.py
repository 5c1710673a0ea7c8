"""An answer's table, in plain LaTeX."""

import re
import unicodedata

from cellfp.report.answer import Answer
from cellfp.report.text_table import DIGIT_SPACE
from cellfp.results.words import escaped

MINUS = "\N{MINUS SIGN}"
FORMULAS = {MINUS: "-", "±": r"\pm", "\N{MULTIPLICATION SIGN}": r"\times", "·": r"\cdot", "°": r"^\circ"}
FORMULAS |= {"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "≠": r"\ne", "∞": r"\infty", "→": r"\to"}
ESCAPES = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"\u2010": "-", "\u2013": "--", "\u2014": "---", "\u2018": "`", "\u2019": "'", "“": "``", "”": "''"}
    | {"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"}
    | {DIGIT_SPACE: r"\phantom{0}"}
    | {character: f"${formula}$" for character, formula in FORMULAS.items()}
)
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
LIKE_LATIN = dict(
    zip(
        "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7\u03bf",
        "ABEZHIKMNOPTXo",
        strict=True,
    )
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
                _row(table.algorithms[row], [_text(c.cells[row].replace("-", MINUS)) for c in columns])
            )
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _row(heading: str, cells: list[str]) -> str:
    return " & ".join([_text(heading), *cells]) + r" \\"


def _text(text: str) -> str:
    return "".join(map(_in_ascii, unicodedata.normalize("NFC", text)))


def _in_ascii(character: str) -> str:
    """What pdfLaTeX cannot set without a package is written as its code, as in the figures."""
    if character in ESCAPES or character.isascii():
        return ESCAPES.get(character, character)
    if (plain := unicodedata.normalize("NFKC", character)) != character:  # the micro sign, a thin space
        script = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).split()[0])
        return rf"${script}{{\mbox{{\scriptsize {_text(plain)}}}}}$" if script else _text(plain)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")
        if "\u0391" <= character <= "\u03c9":
            return LIKE_LATIN.get(character, f"$\\{name.lower() if greek[1] == 'SMALL' else name.title()}$")
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in ACCENTS:
        return f"\\{ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return _text(escaped(character))
