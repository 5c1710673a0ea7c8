"""A slot's channels for 21 sectors, 210 users, 4x2 antennas and 4 subbands; Sionna's too, if installed."""

import importlib.util
from itertools import count

from benchmarks.calibration import drops_of, network
from benchmarks.timing import Work, peak_memory, runs_of, seconds_per_round, slots_of
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.radio.tr38901.multipath import Reader

OFFSETS_HZ = (-3.75e6, -1.25e6, 1.25e6, 3.75e6)
SLOTS, SLOT_S, REPEATS = 660, 1e-3, 3  # a turn spans at least two windows of time, and pays for them


def own(speed: str) -> Work:
    (drop,) = drops_of(network("uma") | {"radio.user_speed": speed})
    assert drop.multipath
    reader, slots = Reader(drop.multipath, drop.spec.radio, OFFSETS_HZ), count()
    return lambda: sum(reader.at(next(slots) * SLOT_S) is not None for _ in range(SLOTS))


def sionna(slots_in_a_call: int) -> Work:
    torch, channel, models, system = map(
        importlib.import_module, ("torch", "sionna.phy.channel", "sionna.phy.channel.tr38901", "sionna.sys")
    )
    torch.set_num_threads(1)
    dual = {"num_rows_per_panel": 1, "polarization": "dual", "carrier_frequency": 3.5e9}
    station = models.PanelArray(
        num_cols_per_panel=2, polarization_type="cross", antenna_pattern="38.901", **dual
    )
    user = models.PanelArray(num_cols_per_panel=1, polarization_type="VH", antenna_pattern="omni", **dual)
    model = models.UMa(3.5e9, "low", user, station, "uplink")
    model.set_topology(
        *system.gen_hexgrid_topology(1, 1, 10, "uma", min_ut_velocity=0.83, max_ut_velocity=0.83)
    )

    def work() -> int:
        channel.cir_to_ofdm_channel(torch.tensor(OFFSETS_HZ), *model(slots_in_a_call, 1 / SLOT_S))
        return slots_in_a_call

    return work


if __name__ == "__main__":
    with peak_memory("500 slots of priced on one band, inline"):
        keys = {"radio.user_speed": "3 km/h", "scheduling.algorithms": ["priced"], "scheduling.rounds": 1}
        slots_of(runs_of(network("uma") | keys), Inline(), 500)()
    with peak_memory("The channels of 4 subbands alone"):
        own("3 km/h")()
    works = {f"cellfp at {speed}": own(speed) for speed in ("3 km/h", "30 km/h")}
    if importlib.util.find_spec("sionna"):
        works |= {f"Sionna, {slots} in a call": sionna(slots) for slots in (1, 16)}
    for name, seconds in seconds_per_round(works, REPEATS).items():
        print(f"{name}: {1e3 * seconds:.1f} ms a slot")
