"""Which arrays of a file hold the channels or gains, and what their axes are, from the headers alone."""

from dataclasses import dataclass

from cellfp.errors import InputError
from cellfp.readers.arrays.axes import DEEPMIMO_POWER, axis_sizes, named_order, parse_axes
from cellfp.readers.arrays.files import ArrayFile
from cellfp.readers.arrays.headers import shape_text
from cellfp.readers.settings import Channels, Names
from cellfp.readers.supplied import about

NETWORK_AXES = ("station", "user", "rx", "tx")
GAIN_AXES = {"drop", "station", "cell", "user"}


@dataclass(frozen=True)
class ArrayPlan:
    file: ArrayFile
    names: list[str]  # one array, or one for each station
    imaginary: list[str]  # one for each of those, or none
    axes: tuple[str, ...]
    array_sizes: dict[str, int]

    @property
    def label(self) -> str:
        return self.file.label(self.names[0] if len(self.names) == 1 else "")

    @property
    def sizes(self) -> dict[str, int]:
        """Of the network: every listed station, and the users of all cells."""
        sizes = self.array_sizes
        return sizes | {"station": sizes["station"] * len(self.names), "user": sizes["user"] * sizes["cell"]}

    @property
    def network(self) -> tuple[int, ...]:
        return tuple(self.sizes[axis] for axis in NETWORK_AXES)

    def doubts(self) -> list[tuple[str, str]]:
        """Signs of wrong axes, each with the key that settles the matter."""
        stations, users, rx, tx = self.network
        shape = self.file.stored[self.names[0]].shape
        is_padded = bool({"station", "user"} & set(self.axes[len(shape) :]))
        sizes = f"stations x users x rx x tx = {shape_text(self.network)}"
        if not {"rx", "tx"} & set(self.axes):
            sizes = f"stations x users = {stations} x {users}"
        padding = "its missing last axes as 1"
        if is_padded and "user" in self.axes[: len(shape)]:
            padding += " (cat(3, H{:}) merges users and stations: save the cell array H itself)"
        signs = [
            (stations > users, "more stations than users", "layout.cells", stations),
            (is_padded, padding, "layout.cells", stations),
            (tx > rx, "more antennas at a user than at a station", "radio.user_antennas", tx),
        ]
        read_as = f"{self.label} was read as {sizes}"
        return [
            (key, f"{read_as}, with {sign}. Check channels.axes, or confirm it with {key} = {value}.")
            for holds, sign, key, value in signs
            if holds
        ]


def plan_array(file: ArrayFile, keys: Channels) -> ArrayPlan:
    with about("channels.variable"):
        names = _chosen(file, keys.variable)
        _require_alike(file, names, "List one array for each station, all of one shape.")
    with about("channels.imaginary"):
        imaginary = _chosen(file, keys.imaginary) if keys.imaginary else []
        if imaginary and len(imaginary) != len(names):
            raise InputError("name one imaginary part for each array in channels.variable.")
        _require_alike(file, names + imaginary, "The two parts are different arrays of one shape.")
    with about("channels.axes"):
        try:
            return ArrayPlan(file, names, imaginary, *_axes_and_sizes(file, names[0], keys))
        except InputError as error:
            if named_order(keys.axes or "") != "deepmimo" or keys.offset:
                raise
            # Once the axes are spelt out, nothing tells that the array is DeepMIMO's.
            raise InputError(f"{error} In every case: {DEEPMIMO_POWER}") from None


def _chosen(file: ArrayFile, written: Names | None) -> list[str]:
    return [file.choose(name) for name in written] if isinstance(written, list) else [file.choose(written)]


def _require_alike(file: ArrayFile, names: list[str], mend: str) -> None:
    if len(set(names)) < len(names) or len({file.stored[name].shape for name in names}) > 1:
        found = ", ".join(f"{name} ({shape_text(file.stored[name].shape)})" for name in names)
        raise InputError(f"{file.path} has {found}. {mend}")


def _axes_and_sizes(file: ArrayFile, name: str, keys: Channels) -> tuple[tuple[str, ...], dict[str, int]]:
    label, stored, by_station = file.label(name), file.stored[name], isinstance(keys.variable, list)
    found = f"{label} is {shape_text(stored.shape)}"
    if keys.axes is None:
        example = "user station" if keys.gains else "station user rx tx"
        raise InputError(f'this key is needed: {found}. Name its axes in order, such as "{example}".')
    axes, order = parse_axes(keys.axes, by_station), named_order(keys.axes)
    if keys.gains and not GAIN_AXES.issuperset(axes):
        raise InputError(
            "gains have only the axes station, user, cell and drop. Average the power over the others, "
            "or save complex amplitudes and name them as channels.file."
        )
    if keys.imaginary and "part" in axes:
        raise InputError('"part" and channels.imaginary both give the imaginary part. Keep one.')
    if by_station and "station" in axes:
        if not order:
            raise InputError('each listed variable is one station. Leave "station" out of the axes.')
        axes = tuple(axis for axis in axes if axis != "station")
    if order == "deepmimo" and not by_station and len(stored.shape) == 4:
        raise InputError(
            f"{found}, which could be one station or one subcarrier. "
            'Write "user tx rx subcarrier" or "station user tx rx"; or stack the stations, '
            "or list one variable for each."
        )
    # Sionna and DeepMIMO drop no axes, so an array with fewer is in another order.
    return axes, axis_sizes(label, stored, axes, stored.from_matlab and not order)
