"""Turbines that do not do as they are told, and a period that is too short."""

import numpy as np
import pytest

import windzfo

from support import ROW, write


@pytest.fixture
def hours(tmp_path):
    table = write(tmp_path / "table.csv", "wd,T01,T02\n268,-20,-20\n272,20,20\n")
    controller = {"kind": "lookup", "table": table}
    supervisor, clock = (
        windzfo.build_supervisor(ROW | {"controller": controller}),
        iter(range(10**6)),
    )

    def run(count, holds=lambda order: order, watts=(1.7e6, 5e5, 6e5), direction=lambda k: 272):
        for _ in range(6 * count):
            k = next(clock)
            power, held = np.multiply(watts, 1 + k % 2 / 100), holds(supervisor.command().yaw)
            supervisor.step(600 * k, power, direction(k), 6 + k % 2 / 10, yaw=held)
        return supervisor.status(), supervisor.command().yaw.tolist()

    return run


def test_the_opposite_sign_ends_in_normal_operation_until_it_is_mended(hours, caplog):
    status, orders = hours(1, lambda order: -order)
    assert status["opposite_sign"] == ["T01", "T02"] and orders == [0, 0, 0]
    assert "T01, T02 has the opposite sign" in status["warnings"][0] and len(caplog.records) == 1
    assert hours(20)[1] == [0, 0, 0]
    status, orders = hours(5)
    assert not status["warnings"] and orders == [20, 20, 0]


def test_a_nacelle_that_does_not_turn_is_named(hours):
    status, orders = hours(1, lambda order: order * [1, 0, 1])
    assert status["not_following"] == ["T02"] and orders == [20, 20, 0]


def test_a_deadband_and_a_lag_behind_each_change_of_sides_are_no_faults(hours, caplog):
    hours(2, lambda order: order - 8 * np.sign(order))
    hours(3, lambda order: -0.8 * order, direction=lambda k: 268 + k % 2 * 4)
    assert not caplog.records


def test_a_turbine_that_makes_nothing_for_hours_is_named(hours):
    assert not hours(1, watts=(7e5, 0, 5e5))[0]["warnings"]
    assert hours(2, watts=(7e5, 0, 5e5))[0]["not_producing"] == ["T02"]
    assert not hours(1)[0]["warnings"]


def test_a_short_period_is_told_what_it_needs(caplog):
    """25° at 0.3°/s, and 882 m at 6 m/s, within 60% of the period."""
    pair = {"farm": {"layout": {"x": [0, 882], "y": [0, 0]}}}
    windzfo.build_supervisor(pair | {"operation": {"period": 390}})
    assert not caplog.records
    windzfo.build_supervisor(pair | {"operation": {"period": 300}})
    assert "It needs 390 s" in caplog.text
