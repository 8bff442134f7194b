"""A layout that is given as a row or a grid, in rotor diameters."""

import pytest

import windzfo

from support import ROW, V80


def layout(given, **farm):
    return windzfo.build_plant(ROW | {"farm": {"layout": given, **farm}}).problem.positions.tolist()


def test_a_row_is_spaced_in_the_diameters_of_its_own_turbine():
    assert layout({"row": 3, "spacing": 5, "offset": -0.5}, turbine=V80) == [
        [0, 0],
        [400, -40],
        [800, -80],
    ]


def test_a_grid_has_its_rows_from_south_to_north():
    found = layout({"grid": [3, 2], "spacing": 5, "row_spacing": 3}, turbine=V80)
    assert found == [[x, y] for y in (0, 240) for x in (0, 400, 800)]
    assert layout({"grid": [1, 2], "spacing": 5}, turbine=V80) == [[0, 0], [0, 400]]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"spacing": 5}, "give either `row`"),
        ({"row": 3}, "spacing is missing"),
        ({"row": 3, "spacing": 630}, "spacing is 630"),
        ({"row": 3, "spacing": 5, "row_spacing": 4}, "row_spacing is for a `grid`"),
    ],
)
def test_a_wrong_row_is_refused(given, cause):
    with pytest.raises(windzfo.InputError, match=cause):
        layout(given)
