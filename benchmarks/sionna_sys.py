"""A slot of Sionna SYS on fixed channels: its scheduler, power control, link adaptation and decoding."""

import importlib

import numpy as np

from benchmarks.timing import Work

CELLS, USERS, RX, TX, SUBBANDS, SYMBOLS = 21, 10, 4, 2, 4, 14
SUBCARRIERS = 624 // SUBBANDS  # of each subband
NOISE_W = 1e-16  # on one subcarrier


def slots_of_sionna(slots: int) -> Work:
    """One stream a user. Channels are flat in a subband and a slot, so each has one SINR, as in cellfp."""
    torch, system, ofdm, mimo = map(
        importlib.import_module, ("torch", "sionna.sys", "sionna.phy.ofdm", "sionna.phy.mimo")
    )
    torch.set_num_threads(1)
    torch.manual_seed(0)
    serves = np.eye(CELLS, dtype=int).repeat(USERS, axis=1)
    gains = torch.tensor(np.where(serves, 1e-11, 1e-14), dtype=torch.float32)
    channels = torch.randn(1, CELLS, RX, CELLS * USERS, 1, 1, SUBBANDS, dtype=torch.complex64)
    channels *= gains.sqrt()[None, :, None, :, None, None, None]
    grid = ofdm.ResourceGrid(1, SUBBANDS, 15e3, num_tx=CELLS * USERS)
    receiver = ofdm.LMMSEPostEqualizationSINR(grid, mimo.StreamManagement(serves, 1))
    decoder = system.PHYAbstraction()
    scheduler = system.PFSchedulerSUMIMO(USERS, SUBBANDS, SYMBOLS, batch_size=CELLS)
    adaptation = system.OuterLoopLinkAdaptation(decoder, USERS, batch_size=CELLS)
    losses, noise = torch.full((CELLS, USERS), 1e11), torch.tensor([NOISE_W])
    bits, sinr_eff = torch.zeros(CELLS, USERS), torch.ones(CELLS, USERS)
    feedback = -torch.ones(CELLS, USERS, dtype=torch.int32)

    def work() -> int:
        nonlocal bits, feedback, sinr_eff
        for _ in range(slots):
            rates = (1 + torch.rand(CELLS, 1, SUBBANDS, USERS)).expand(-1, SYMBOLS, -1, -1)
            is_on = scheduler(bits.float(), rates)  # (cells, symbols, subbands, users, 1)
            widths = is_on[:, 0].sum(dim=(1, 3))
            watts = system.open_loop_uplink_power_control(losses, SUBCARRIERS * widths)
            powers = system.spread_across_subcarriers(watts[:, None] / SUBCARRIERS, is_on[:, :1])
            mcs = adaptation(SYMBOLS * SUBCARRIERS * widths, feedback, sinr_eff)
            sinr = receiver(channels * powers.reshape(CELLS * USERS, 1, 1, SUBBANDS).sqrt(), noise)
            sinr = sinr[0].permute(2, 0, 1, 3)[..., None].expand(-1, SYMBOLS, -1, -1, -1)
            bits, feedback, sinr_eff, *_ = decoder(mcs, sinr=sinr)
        assert bits.sum() > 0
        return slots

    return work
