"""The bounds on paths through a lattice, beside the same worked out the slow way."""

import numpy as np
import pytest

from windzfo.core.paths import look_ahead, summed_best_within


@pytest.mark.parametrize("seed", range(3))
def test_each_level_gets_the_best_allowed_value_between_zero_and_itself(seed):
    random, zero = np.random.default_rng(seed), 3
    values, allowed = random.normal(size=(2, 3, 2, 7)), random.random((2, 3, 7)) < 0.7
    allowed[..., zero] = True
    kept = np.where(allowed[:, :, None], values, -np.inf)
    expected = [
        kept[..., min(level, zero) : max(level, zero) + 1].max(axis=-1).sum(axis=1)
        for level in range(7)
    ]
    assert summed_best_within(values, allowed, zero) == pytest.approx(np.stack(expected, -1))


def best_ahead(values, reach, penalty, start):
    ahead, moves = start.copy(), np.abs(np.subtract.outer(*[np.arange(values.shape[2])] * 2))
    for layer in reversed(range(len(reach))):
        paid = np.where(moves <= reach[layer], penalty[:, None, None] * moves, np.inf)
        ahead[:, layer] += ((ahead + values)[:, layer + 1, None] - paid).max(axis=-1)
    return ahead


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("reach", "penalty", "exact"),
    [([1, 2, 0], [0, 0], True), ([6, 9, 6], [0.1, 0.4], True), ([1, 2, 1], [0.1, 0.4], False)],
)
def test_looking_ahead_is_exact_under_one_limit_and_a_bound_under_both(seed, reach, penalty, exact):
    random, reach, penalty = np.random.default_rng(seed), np.array(reach), np.array(penalty, float)
    values = random.normal(size=(2, 4, 7))
    ahead = np.where(random.random(values.shape) < 0.8, 0, -np.inf)
    ahead[..., 3] = 0
    expected = best_ahead(values, reach, penalty, ahead)
    look_ahead(values, reach, penalty, ahead)
    assert (ahead >= expected - 1e-12).all()
    assert np.allclose(ahead, expected) == exact
