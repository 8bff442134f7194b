"""The distances between turbines in the wind's frame, and the three widths of a wake."""

import numpy as np
import pytest

from windzfo.farm.dependence import wake_dependence
from windzfo.farm.layout import Farm, Layout, Turbine, numbered
from windzfo.farm.wake_geometry import nearby_pairs
from windzfo.sensing.wakes import Wakes
from windzfo_controllers.scheduled.pairs import find_pairs


def farm_at(*positions, diameters=100.0):
    x, y = np.array(positions, dtype=float).T
    turbines = tuple(Turbine(each, {}) for each in np.broadcast_to(diameters, len(x)))
    return Farm(Layout(numbered(len(x)), x, y), turbines)


def test_distances_are_in_the_sources_diameters_with_left_positive():
    pairs = nearby_pairs(farm_at((0, 0), (400, 300), diameters=[100, 50]))
    assert (pairs.source.tolist(), pairs.target.tolist()) == ([0, 1], [1, 0])
    assert pairs.distance == pytest.approx([5, 10])
    assert pairs.bearing % 360 == pytest.approx([233.13, 53.13], abs=0.01)
    assert np.array(pairs.in_wind(270)) == pytest.approx(np.array([[4, -8], [3, -6]]))
    assert np.array(pairs.in_wind(180)) == pytest.approx(np.array([[3, -6], [-4, 8]]))


def test_far_and_left_out_turbines_are_in_no_pair():
    farm = farm_at((0, 0), (2490, 0), (5000, 0), (0, 500))
    assert set(nearby_pairs(farm).source) == {0, 1, 3}
    assert set(nearby_pairs(farm, np.arange(4) == 3).source) == {0, 1}
    assert not Wakes(farm_at((0, 0))).deficit.any()


@pytest.mark.parametrize(("doubt", "edge"), [(0, 210), (45, 1210)])
def test_the_cone_ends_at_one_and_a_half_diameters_and_six_per_cent_of_the_distance(doubt, edge):
    farm = farm_at((0, 0), (1000, edge - 1), (1000, -edge - 1))
    weight = wake_dependence(farm, np.array([270.0]), doubt)[0]
    assert weight[0] == pytest.approx([1, np.exp(-((1 - 1 / edge) ** 2)) / 2, 0])
    assert weight[1:, 0].tolist() == [0, 0]


def test_the_gaussian_wake_is_bastankhahs_averaged_over_the_rotor():
    wakes, width = Wakes(farm_at((0, 0), (700, 0)), spread=0), 0.26 + 0.035 * 7
    felt = width**2 + 0.25**2
    depth = (1 - np.sqrt(1 - 0.8 / (8 * width**2))) * width**2 / felt
    expected = depth * np.exp(-((7 * np.radians([-4, 0, 6])) ** 2) / (2 * felt))
    assert wakes.deficit[[266, 270, 276], 1] == pytest.approx(expected)
    assert wakes.free[[270, 90, 0]].tolist() == [[True, False], [False, True], [True, True]]


def test_the_regressions_basis_counts_crosswind_distance_in_its_own_width():
    pairs = find_pairs(farm_at((0, 0), (1000, 75)), np.zeros(2, bool))
    # At 10 diameters the width is 0.75 diameters, so the target stands one width to the left.
    closeness = 0.5 * np.exp(-0.5)
    assert pairs.overlap[270] == pytest.approx([0, closeness])
    hermite = np.array([1, 1, 0, -2, -2, 6]) / np.sqrt([1, 1, 2, 6, 24, 120])
    assert pairs.across[pairs.at(270)][0] == pytest.approx(closeness * hermite)


def test_a_turbine_is_behind_only_the_sources_that_change_its_wind_markedly():
    wakes = Wakes(farm_at((0, 0), (500, 0), (1000, 0)))
    first, second, last = np.eye(3, dtype=bool)
    found = wakes.behind(
        np.array([270, 270, 270, 90, 0]), np.array([first, second, last, last, last])
    )
    assert found.astype(int).tolist() == [[0, 1, 1], [0, 0, 1], [0, 0, 0], [1, 1, 0], [0, 0, 0]]
    # At the wake's edge, the line is drawn at 0.6% of the wind.
    pair, degrees = Wakes(farm_at((0, 0), (500, 0))), np.arange(240, 300)
    behind = pair.behind(degrees, np.tile([True, False], (60, 1)))[:, 1]
    assert behind.tolist() == (pair.deficit[degrees, 1] > 0.006).tolist()


def test_steering_is_needed_for_the_turbines_that_could_use_more_wind():
    wakes, every = Wakes(farm_at((0, 0), (500, 0), (1000, 0))), np.ones(3, bool)
    near, far = wakes.on(270).toarray()[1:, 0]
    assert wakes.still_needed(270, every, every).tolist() == [1, 1, 1]
    assert wakes.still_needed(270, every, ~every)[:2].tolist() == [0, 0]
    # With the middle turbine stopped, the first one's wake is the only one on the last.
    running = np.array([True, False, True])
    expected = far / (near + far**2 / np.hypot(near, far))
    assert wakes.still_needed(270, running, running)[0] == pytest.approx(expected)


def test_terrain_gives_each_target_the_pairs_of_its_own_direction():
    flat = find_pairs(farm_at((0, 0), (500, 60), (1000, -40)), np.zeros(3, bool))
    turns = [0, 4, -7]
    rotated = flat.rotated_by_terrain(np.tile(turns, (360, 1)))
    for degree in (88, 265, 275):
        for target, turn in enumerate(turns):
            own, other = rotated.at(degree), flat.at(degree + turn)
            found = rotated.across[own][rotated.target[own] == target]
            assert found.tolist() == flat.across[other][flat.target[other] == target].tolist()
            assert rotated.overlap[degree, target] == flat.overlap[degree + turn, target]


def test_a_pairs_kind_keeps_the_values_that_stored_regressions_rest_on():
    pairs = find_pairs(farm_at((0, 0), (500, 0), (1000, 0)), np.zeros(3, bool))
    # The last pairs are the third turbine's: behind the second, which is waked, and the first.
    near, far = pairs.kind[pairs.at(270)][-2:]
    for kind, behind, source_overlap in ((near, 5, 1), (far, 10, 0)):
        share = np.sqrt(((5 / behind) ** 2 + 0.01) / (1.25 + 0.01))
        place = [share, 1 - share, share * np.tanh(2 * source_overlap)]
        assert kind == pytest.approx(np.outer(place, np.log(behind / 7) ** np.arange(3)).ravel())


def test_a_turbine_depends_on_its_24_nearest_sources_alone():
    row = farm_at(*((300 * k, 0) for k in range(30)))
    weight = wake_dependence(row, np.array([270.0]))[0]
    assert np.flatnonzero(weight[:, 29]).tolist() == list(range(5, 30))
