"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from typing import NamedTuple

DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _numeral(decimal_mark: str, group_mark: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group_mark} '\u2019]\d{{3}})+"
    return re.compile(rf"([+-]?)({whole})(?:[{decimal_mark}](\d*))?([eE][+-]?\d+)?", re.ASCII)


WITH_POINT, WITH_COMMA = _numeral(".", ","), _numeral(",", ".")


class Readings(NamedTuple):
    """A text's value under each decimal mark; None where it is no number that way."""

    with_point: float | None
    with_comma: float | None


def plain_characters(text: str) -> str:
    """Undo what word processors do to numbers: typographic minus signs, special spaces, full-width digits."""
    if not text.isascii():
        # Compatibility forms would also turn the power in "10\u00b3" into a further digit.
        kept = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
        text = "".join(c for c in kept if unicodedata.category(c[0]) != "Cf").translate(DASHES)
        text = unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter
    return " ".join(text.split())


def readings(text: str) -> Readings:
    return Readings(_value(WITH_POINT, text), _value(WITH_COMMA, text))


def is_number(text: str) -> bool:
    return readings(text) != (None, None)


def _value(pattern: re.Pattern[str], text: str) -> float | None:
    match = pattern.fullmatch(text)
    if not match or not (match[2] or match[3]):
        return None
    sign, whole, decimals, exponent = match.groups("")
    return float(f"{sign}{''.join(filter(str.isdigit, whole))}.{decimals}{exponent}")
