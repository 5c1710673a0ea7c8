"""Text files as editors and spreadsheets save them. This is the only place that decodes input."""

import codecs
from pathlib import Path
from typing import NamedTuple

from cellfp.errors import InputError
from cellfp.keys import limits

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Text(NamedTuple):
    content: str  # every line ends in "\n"
    guessed: bool  # read as Windows-1252, so letters beyond ASCII may be wrong


def read_text(path: Path) -> Text:
    raw = read_start(path, limits.TEXT_BYTES + 1)
    if len(raw) > limits.TEXT_BYTES:
        raise InputError(f"{path} is past the limit of {limits.TEXT_BYTES // 2**20} MiB for a text file.")
    try:
        content, guessed = raw.decode(_unicode_encoding(raw)), False
    except UnicodeDecodeError:
        content, guessed = raw.decode("cp1252", errors="replace"), True
    if "\0" in content or raw.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is not a text file. Save it as plain text (TOML or CSV) in UTF-8.")
    # A final Ctrl-Z is how DOS tools end a file.
    content = content.lstrip("\ufeff").rstrip("\x1a")
    return Text(content.replace("\r\n", "\n").replace("\r", "\n"), guessed)


def read_start(path: Path, size: int) -> bytes:
    """At most `size` bytes of a file, or an error that says why it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"there is no file {path}. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def _unicode_encoding(raw: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII letter.
    for zeros, encoding in ((raw[1:200:2], "utf-16-le"), (raw[0:200:2], "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros):
            return encoding
    return "utf-8"
