"""A latitude or longitude as lists print it: with a hemisphere, or with minutes and seconds."""

import re
from typing import NamedTuple

# Unicode's plain forms turn the ordinal and the ring, which often stand for degrees, into "o" and U+030A.
DEGREE_MARK = r"(?:o|d| ?\u030a| ?\u00b0)"
MINUTE_MARK = r"(?:m| ?['\u2019\u2032])"
SECOND_MARK = r"(?: ?[\"\u201d]| ?['\u2019\u2032]{2})"
HEMISPHERE = "[NSEWnsew]"
PART = r"\d{1,2}(?:[.,]\d+)?"
ANGLE = re.compile(
    rf"(?P<before>{HEMISPHERE})? ?(?P<sign>[+-])?(?P<degrees>\d{{1,3}}(?:[.,]\d+)?)"
    rf"(?:(?:{DEGREE_MARK}|(?P<within>[NSEW])|[ :-]) ?(?P<minutes>{PART})"
    rf"(?:(?:{MINUTE_MARK}|[ :-]) ?(?P<seconds>{PART}){SECOND_MARK}?|{MINUTE_MARK})?|{DEGREE_MARK})?"
    rf" ?(?P<after>{HEMISPHERE})?"
)
SECONDS_IN_LETTERS = re.compile(r"(m ?[\d.,]+)s")  # this "s" is not south


class Angle(NamedTuple):
    degrees: float  # negative to the south and the west
    hemisphere: str  # N, S, E, W or nothing


def angle_of(text: str) -> Angle | None:
    """None if the text is no angle, or contradicts itself."""
    match = ANGLE.fullmatch(SECONDS_IN_LETTERS.sub(r"\1", text))
    if not match:
        return None
    hemisphere = "".join(filter(None, match.group("before", "within", "after"))).upper()
    parts = [float(part.replace(",", ".")) for part in match.group("degrees", "minutes", "seconds") if part]
    is_sexagesimal = all(part.is_integer() for part in parts[:-1]) and all(part <= 60 for part in parts[1:])
    is_negative = hemisphere in ("S", "W") if hemisphere else match["sign"] == "-"
    if len(hemisphere) > 1 or not is_sexagesimal or match["sign"] == ("+" if is_negative else "-"):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(-degrees if is_negative else degrees, hemisphere)
