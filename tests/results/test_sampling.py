"""Samples of winds: they stand for all winds, and a known farm takes out their error."""

import numpy as np
import pytest

import windzfo
from windzfo.evaluation.sampling import Sampler, corrected_gain, pooled_gain

from support import ROW


@pytest.fixture(scope="module")
def rose():
    """A sampler of 3,600 unevenly frequent winds of which a sixth are steered, and the winds."""
    grid = windzfo.Wind.grid(range(360), range(4, 14), 0.06)
    frequency = (1.5 + np.cos(np.radians(grid.direction))) * (grid.direction != 100)
    wind = windzfo.Wind(grid.direction, grid.speed, grid.turbulence, frequency / frequency.sum())
    yaw = np.where(np.abs(wind.direction - 270) < 30, 20.0, 0.0)[:, None] * np.ones(3)
    return Sampler(windzfo.build_plant(ROW).farm, wind, {"yaw": yaw}), wind, yaw[:, 0] > 0


def watts_of(sample, wind, gains):
    before = sample.weights * wind.speed[sample.rows] ** 3
    return np.column_stack([before, before * (1 + gains[sample.rows])])


def test_a_sample_is_denser_where_the_table_steers_and_still_stands_for_all_winds(rose):
    sampler, wind, steered = rose
    sample = sampler.draw(400)
    assert 300 < len(sample.rows) <= 400
    assert steered[sample.rows].mean() > 0.7
    assert wind.speed[sample.rows].mean() > wind.speed.mean() + 1
    whole = pooled_gain([watts_of(sampler.whole, wind, 0.1 * steered)])
    assert whole == pytest.approx(0.1 * wind.weights[steered].sum())
    assert pooled_gain([watts_of(sample, wind, 0.1 * steered)]) == pytest.approx(whole, rel=0.05)


def test_shifted_samples_differ_and_together_are_closer_than_one(rose):
    sampler, wind, steered = rose
    gains = steered * np.random.default_rng(0).uniform(0, 0.2, len(wind))
    whole = pooled_gain([watts_of(sampler.whole, wind, gains)])
    samples = [watts_of(sampler.draw(60, each / 20), wind, gains) for each in range(20)]
    errors = [pooled_gain([each]) - whole for each in samples]
    assert np.std(errors) > 0.02 * whole
    assert abs(pooled_gain(samples) - whole) < np.std(errors) / 2


def test_few_winds_are_all_taken_unless_they_never_blow(rose):
    sampler, wind, _ = rose
    assert sampler.draw(1795) is sampler.whole
    assert sampler.draw(1794) is not sampler.whole
    assert 100 not in wind.direction[sampler.whole.rows]
    assert len(sampler.whole.rows) == 3590


def test_a_known_farm_corrects_a_sample_only_as_far_as_the_two_gain_alike(rose):
    sampler, wind, steered = rose
    known = steered * np.random.default_rng(1).uniform(-0.1, 0.3, len(wind))
    known_gain, sample = pooled_gain([watts_of(sampler.whole, wind, known)]), sampler.draw(50)
    known_watts = watts_of(sample, wind, known)
    assert pooled_gain([known_watts]) != pytest.approx(known_gain, rel=0.02)
    for share in (0.5, -1, 0):
        own = watts_of(sample, wind, share * known)
        assert corrected_gain(own, known_watts, known_gain) == pytest.approx(share * known_gain)
    # A known farm that gains nothing anywhere reveals nothing.
    idle = watts_of(sample, wind, 0 * known)
    assert corrected_gain(known_watts, idle, 0.0) == pooled_gain([known_watts])
