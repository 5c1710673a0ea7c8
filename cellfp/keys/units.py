"""Quantities with units. The user writes text such as "5 ms"; the code sees a float in SI units."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from cellfp.errors import InputError
from cellfp.keys.numerals import THOUSANDS_OR_DECIMALS, plain_characters

# The digits are bounded because exact arithmetic on 1e999999999 would not end.
NUMBER_AND_UNIT = re.compile(
    r"([+-]?) ?((?:\d{1,400}(?:[.,]\d{0,400})?|[.,]\d{1,400})(?:[eE][+-]?\d{1,3})?) ?(\D*)", re.ASCII
)
# Units whose capitals change the meaning, so that ignoring letter case would misread them.
MISLEADING_CAPITALS = {
    r"[kKmMgGtT]?B(/[sS]|[pP][sS])": "a capital B means bytes",
    r"MW(/H[zZ])?": "a capital M means megawatts",
}
POWER_UNITS = [total + per for per in ("", "/Hz") for total in ("dBm", "dBW", "W", "mW")]
POWER_RANGE_W = (1e-40, 1e20)  # keeps every ratio of two powers far from overflow


@dataclass(frozen=True, eq=False)
class Quantity:
    """One kind of quantity: how it is read and written, and its pydantic type."""

    name: str
    example: str
    units: dict[str, Fraction]  # a value is written in the last one that it reaches
    spellings: dict[str, str]  # other names for those units, in lower case
    bare_zero: bool = False
    signed: bool = False
    largest: float = 1e30

    def parse(self, written: object) -> float:
        number, unit = _split(written, self.name, self.example)
        if not unit and number == 0 and self.bare_zero:
            return 0.0
        known = {name.lower(): name for name in self.units} | self.spellings
        value = number * self.units[_match_unit(written, unit, known, self.example)]
        if value < 0 and not self.signed:
            raise InputError(f'"{written}" is negative. Write zero or more.')
        if abs(value) > self.largest:
            raise InputError(f'"{written}" is too large. The most is {self.format(self.largest)}.')
        return float(value)

    def format(self, value: float) -> str:
        """The shortest text that parses back to exactly this value."""
        exact = Fraction(value)
        fitting = [unit for unit, scale in self.units.items() if abs(value) >= float(scale)]
        unit = fitting[-1] if fitting else next(iter(self.units))
        if value == 0:
            unit = self.example.lstrip("0123456789. ")
        scaled = exact / self.units[unit]
        precise = Decimal(scaled.numerator) / Decimal(scaled.denominator)
        candidates = (Decimal(f"{precise:.{digits}g}").normalize() for digits in range(1, 21))
        number = next(c for c in candidates if float(Fraction(c) * self.units[unit]) == value)
        digits = f"{number:f}" if -7 < number.adjusted() < 12 else f"{number:e}"
        return f"{digits}%" if unit == "%" else f"{digits} {unit}"

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(
            self.parse,
            handler(source),  # carries the bounds of the key
            serialization=core_schema.plain_serializer_function_ser_schema(self.format),
        )

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        text = {"type": "string", "examples": [self.example]}
        return {"anyOf": [text, {"const": 0}]} if self.bare_zero else text


@dataclass(frozen=True)
class Power:
    """A total power, or a density that the bandwidth turns into one."""

    value: float
    unit: str

    def watts(self, bandwidth_hz: float) -> float:
        total, _, per_hertz = self.unit.partition("/")
        linear = 10 ** (self.value / 10) if total.startswith("dB") else self.value
        return linear / (1000 if "m" in total else 1) * (bandwidth_hz if per_hertz else 1)

    def __str__(self) -> str:
        return f"{repr(self.value).removesuffix('.0')} {self.unit}"

    @classmethod
    def parse(cls, written: object) -> "Power":
        number, unit = _split(str(written) if isinstance(written, cls) else written, "a power", "23 dBm")
        unit = _match_unit(written, unit, {name.lower(): name for name in POWER_UNITS}, "23 dBm")
        low, high = POWER_RANGE_W
        if abs(number) < (1000 if unit.startswith("dB") else high):
            power = cls(float(number), unit)
            if low <= power.watts(1.0) <= high:
                return power
        raise InputError(f'"{written}" is out of range. Write a power between {low:g} W and {high:g} W.')

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.plain_serializer_function_ser_schema(cls.__str__)
        )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"type": "string", "examples": ["23 dBm", "-47 dBm/Hz"]}


def _split(written: object, name: str, example: str) -> tuple[Fraction, str]:
    match = NUMBER_AND_UNIT.fullmatch(plain_characters(str(written)))
    if not match:
        raise InputError(f'"{written}" is not {name}. Write a number and its unit, such as "{example}".')
    sign, digits, unit = match.groups()
    if "," in digits and THOUSANDS_OR_DECIMALS.fullmatch(digits):
        raise InputError(
            f'the comma in "{written}" could mark thousands or decimals. '
            f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    return Fraction(Decimal(sign + digits.replace(",", "."))), unit.replace(" ", "")


def _match_unit(written: object, unit: str, known: dict[str, str], example: str) -> str:
    names = ", ".join(dict.fromkeys(known.values()))
    if not unit:
        raise InputError(f'{written} needs a unit ({names}). Write it in quotes, such as "{example}".')
    name = known.get(unit.lower())
    if name is None:
        raise InputError(f'"{written}" has a unit that does not fit here. Use one of: {names}.')
    for pattern, reason in MISLEADING_CAPITALS.items():
        if re.fullmatch(pattern, unit):
            raise InputError(f'in "{written}", {reason}. If you mean {name}, write that.')
    return name


def _thousands(*names: str, first: int = 0) -> dict[str, Fraction]:
    return {name: Fraction(1000) ** step for step, name in enumerate(names, first)}


DURATION = Quantity(
    "a duration",
    "5 ms",
    _thousands("ns", "us", "ms", "s", first=-3),
    {"\u03bcs": "us", "usec": "us", "msec": "ms", "sec": "s"},
    bare_zero=True,
)
LENGTH = Quantity("a length", "800 m", _thousands("m", "km"), {})
FREQUENCY = Quantity("a frequency", "10 MHz", _thousands("Hz", "kHz", "MHz", "GHz"), {})
BIT_RATE = Quantity(
    "a bit rate",
    "100 Mbit/s",
    _thousands("bit/s", "kbit/s", "Mbit/s", "Gbit/s"),
    {
        prefix.lower() + spelling: f"{prefix}bit/s"
        for prefix in ("", "k", "M", "G")
        for spelling in ("bps", "b/s", "bits/s")
    },
)
SPEED = Quantity(
    "a speed",
    "3 km/h",
    {"m/s": Fraction(1), "km/h": Fraction(10, 36)},
    {"kmh": "km/h", "kph": "km/h", "kmph": "km/h"},
    bare_zero=True,
)
SHARE = Quantity("a share", "1%", {"%": Fraction(1, 100)}, {"percent": "%"}, bare_zero=True, largest=1.0)
DECIBELS = Quantity("a level", "8 dB", {"dB": Fraction(1)}, {}, signed=True, largest=1000.0)
ANGLE = Quantity(
    "an angle",
    "12 deg",
    {"deg": Fraction(1)},
    {"degrees": "deg", "\u00b0": "deg"},
    bare_zero=True,
    signed=True,
    largest=360.0,
)
QUANTITIES = [DURATION, LENGTH, FREQUENCY, BIT_RATE, SPEED, SHARE, DECIBELS, ANGLE]

Duration = Annotated[float, DURATION]  # seconds
Length = Annotated[float, LENGTH]  # metres
Frequency = Annotated[float, FREQUENCY]  # hertz
BitRate = Annotated[float, BIT_RATE]  # bits per second
Speed = Annotated[float, SPEED]  # metres per second
Share = Annotated[float, SHARE]  # from 0 to 1
Decibels = Annotated[float, DECIBELS]  # dB, not a ratio
Angle = Annotated[float, ANGLE]  # degrees
