"""What a file says about one of its arrays, before the array is read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]  # as the program that saved it showed it
    obstacle: str = ""  # why it cannot be read as numbers, with the mend; empty if it can
    from_matlab: bool = False  # MATLAB drops trailing axes of length one
    is_boolean: bool = False
    container: str = ""  # "struct" or "cell", for a MATLAB value that holds others
    is_joined: bool = False  # from the elements of a cell or struct array, whose axes come last


def shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "a single number"
