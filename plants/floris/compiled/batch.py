"""What a kernel is given: many cases, and one of them opened."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner

Records = NDArray[Any]

# A rotor point counts as waked when it has lost this many m/s.
WAKED = 0.05
# FLORIS adds this length, in metres, to keep its denominators off zero.
GUARD = 0.001

ROTOR = np.dtype(
    [
        ("x", "f8"),  # along the wind
        ("wake_x", "f8"),  # where its wake starts: x, but for FLORIS's round-off
        ("y", "f8"),
        ("hub", "f8"),
        ("diameter", "f8"),
        ("span", "f8"),  # of its points: the diameter, or 0 at a bare point
        ("tip_speed_ratio", "f8"),
        ("tilt", "f8"),  # radians
        ("yaw_exponent", "f8"),  # of the cosine loss, on the speed
        ("tilt_exponent", "f8"),
        ("density_factor", "f8"),  # on the speed
        ("top_wind", "f8"),  # at its upper tip, against its hub
        ("bottom_wind", "f8"),
        ("own_yaw_swirl", "f8"),  # the mean sideways speed on itself, per unit of circulation
        ("own_spin_swirl", "f8"),
        ("curve", "i8"),
        ("tilt_curve", "i8"),  # 0 unless it floats
        ("index", "i8"),  # its place in the user's order
    ]
)
CONDITION = np.dtype(
    [
        ("speed", "f8"),
        ("turbulence", "f8"),
        ("inflow", "f8"),  # the mean free speed over all rotors
        ("frame", "i8"),
        ("tables", "i8"),
    ]
)
X, Y, Z, FREE, EDDIES = range(5)
"""Of a rotor point: where it is, its share of the wind speed, and how fast vortices decay there."""
COMBINATIONS = ("sosfs", "fls", "max")
SQUARES, SUM, LARGEST = range(3)
LOSS, TURBULENCE, NOTES, HITS, SHARES = range(5)
"""A thread's room. The last two are for the places that one wake reaches."""
WAKED_POINTS, CENTRE, RISE, PER_WIDTH, PER_HEIGHT, DEPTH, SIDEWAYS, UPWARD, MIXING = range(9)
"""Rows of a case's notes on each place. CENTRE to DEPTH are of the wake that is being cast."""
NOTE_ROWS = 9


class Settings(NamedTuple):
    """What holds for every case."""

    combination: int
    veer_cosine: float
    veer_sine: float
    largest_thrust: float
    reach: float
    """How far from its hub a rotor has points, in diameters."""
    side: int
    """On a square grid, point `column * side + row` has the column's y and the row's z."""


class Batch(NamedTuple):
    """A frame is the farm turned into one wind direction and sorted downstream.

    Places after the turbines are bare points at which the flow is wanted.
    """

    settings: Settings
    conditions: Records
    rotors: Records  # (frames, places)
    points: Floats  # (frames, X to EDDIES, points, places)
    curves: Floats  # (sets of tables, curves, speed | power | thrust | nearness to rated, rows)
    grid: Floats  # (across | upward, in diameters | on a cubature grid its weight, points)
    # In the user's order: (conditions, probes, turbines, yaw | share of thrust | the same at rated)
    setpoints: Floats
    results: Floats  # (conditions, probes, speed | power | thrust, places)
    room: Floats  # (threads, LOSS to SHARES, points or more, places)


class Case(NamedTuple):
    """One condition and one joint action."""

    settings: Settings
    frame: int
    speed: float
    turbulence: float
    inflow: float
    rotors: Records
    points: Floats
    curves: Floats
    grid: Floats
    setpoints: Floats
    results: Floats
    room: Floats


@inner
def own_cases(batch: Batch, thread: int, threads: int) -> range:
    """Neighbours, which tend to share a frame."""
    count = batch.results.shape[0] * batch.results.shape[1]
    return range(count * thread // threads, count * (thread + 1) // threads)


@inner
def open_case(batch: Batch, number: int, thread: int) -> Case:
    row = number // batch.results.shape[1]
    probe, room = number - row * batch.results.shape[1], batch.room[thread]
    condition = batch.conditions[row]
    for line in range(room.shape[1]):
        for j in range(room.shape[2]):
            room[LOSS, line, j] = room[NOTES, line, j] = 0.0
            room[TURBULENCE, line, j] = condition["turbulence"]
    return Case(
        batch.settings,
        condition["frame"],
        condition["speed"],
        condition["turbulence"],
        condition["inflow"],
        batch.rotors[condition["frame"]],
        batch.points[condition["frame"]],
        batch.curves[condition["tables"]],
        batch.grid,
        batch.setpoints[row, probe],
        batch.results[row, probe],
        room,
    )


@inner
def at_least(value: float, low: float) -> float:
    """`max`, which takes numba far longer to compile."""
    return low if value < low else value


@inner
def within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@inner
def root(value: float) -> float:
    """The square root, and 0 below 0."""
    return math.sqrt(value if value > 0 else 0.0)
