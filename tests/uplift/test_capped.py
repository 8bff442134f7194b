"""Which rows a cap takes out of a trial. No block's own rows may decide that for it."""

from types import SimpleNamespace

import numpy as np

from windzfo.scada.uplift.capped import held_back

ROWS = np.arange(120)


def left_out(flagged):
    """The first of three turbines makes 800 W in the flagged rows, where 1,000 W are expected."""
    below = np.isin(ROWS, flagged)[:, None] & np.array([True, False, False])
    trial = SimpleNamespace(seconds=600.0 * ROWS, block=ROWS // 12, power=np.where(below, 800, 1e3))
    out, ran_freely = held_back(trial, below, np.full(below.shape, 1e3))
    assert not out[:, 1:].any()
    return ROWS[out[:, 0]].tolist(), ROWS[ran_freely[:, 0]].tolist()


def test_a_cap_in_one_block_takes_out_its_neighbours_and_not_itself():
    neighbours = [*range(36, 48), *range(60, 72)]
    assert left_out(range(48, 60)) == (neighbours, neighbours)


def test_a_cap_over_several_blocks_takes_them_all_out_and_a_lone_row_none():
    out, ran_freely = left_out(range(48, 84))
    assert sorted(set(out) - set(ran_freely)) == [*range(48, 84)]
    assert left_out([50]) == ([], [])
