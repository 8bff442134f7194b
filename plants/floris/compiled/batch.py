"""The arrays that the compiled kernels work on: a batch of many cases, and the view of one case.

A case is one wind condition with one set of setpoints. A frame is the farm rotated so that the wind
of one direction blows along x, with its turbines sorted downstream. A place in a frame is a turbine
or a bare point, which is a point without a rotor at which the wind speed is wanted. Bare points
come after the turbines. The rotor points of a place are where its wind speed is sampled.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import inner

Records = NDArray[Any]

# A rotor point counts as waked when it has lost this many m/s.
WAKED = 0.05
# FLORIS adds this length, in metres, to keep its denominators off zero.
GUARD = 0.001

# The record of one place in a frame. Lengths are in metres.
ROTOR = np.dtype(
    [
        ("x", "f8"),  # the position along the wind
        ("wake_x", "f8"),  # where the wake starts, which is x but for FLORIS's round-off
        ("y", "f8"),
        ("hub", "f8"),
        ("diameter", "f8"),
        ("span", "f8"),  # the scale of the rotor points' offsets: the diameter, or 0 if bare
        ("tip_speed_ratio", "f8"),
        ("tilt", "f8"),  # radians
        ("yaw_exponent", "f8"),  # the cosine loss's exponent, as applied to the wind speed
        ("tilt_exponent", "f8"),
        ("density_factor", "f8"),  # the factor on the wind speed for the air's density
        ("top_wind", "f8"),  # the free wind speed at the upper tip, as a share of the hub's
        ("bottom_wind", "f8"),
        ("own_yaw_swirl", "f8"),  # the mean sideways speed on the rotor per unit of circulation
        ("own_spin_swirl", "f8"),
        ("curve", "i8"),  # the number of the turbine's power and thrust curve
        ("tilt_curve", "i8"),  # the number of a floating turbine's tilt curve, or else 0
        ("index", "i8"),  # the turbine's number in the user's order
    ]
)
# The record of one wind condition, with the numbers of its frame and its set of turbine tables.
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
"""The rows of `Batch.points`. They hold a rotor point's position in metres, its free wind speed as
a share of the condition's, and the shear term that sets how fast vortices decay there."""
# FLORIS's ways to combine wakes. The line after it has their numbers, in the same order.
COMBINATIONS = ("sosfs", "fls", "max")
SQUARES, SUM, LARGEST = range(3)
LOSS, TURBULENCE, NOTES, HITS, ROWS, SHARES = range(6)
"""The planes of `room`, which is a thread's scratch array. LOSS holds the speed lost at each rotor
point (squared under `sosfs`), TURBULENCE the intensity in each column of rotor points, and NOTES
the rows below. The others are for only the places that one wake reaches: HITS has the wake's
geometry there, SHARES the share of its depth at each rotor point, and ROWS a row's factor of it."""
WAKED_POINTS, CENTRE, RISE, PER_WIDTH, PER_HEIGHT, DEPTH, SIDEWAYS, UPWARD, MIXING = range(9)
"""The rows of the NOTES plane, each with a value for every place.

WAKED_POINTS counts the rotor points that are waked. CENTRE to DEPTH describe the wake that is being
cast: its centre line's y and rise, the inverses of its width and height, and its deficit on the
centre line. SIDEWAYS and UPWARD are the mean speeds that vortices induce, and MIXING is the sum of
squares of the wake-induced mixing.
"""
NOTE_ROWS = 9


class Settings(NamedTuple):
    """The settings that hold for every case of a batch."""

    combination: int
    veer_cosine: float
    veer_sine: float
    largest_thrust: float
    reach: float
    """The greatest sideways distance of a rotor point from its hub, in rotor diameters."""
    side: int
    """The number of rotor points along a side of a square grid. Point `column * side + row` has the
    column's y and the row's z."""


class Batch(NamedTuple):
    """The inputs, results and scratch space of all the cases that one call of a kernel solves."""

    settings: Settings
    cases: Ints  # the cases to solve, in order, each numbered as condition × probes + probe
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
    """A batch's arrays for one wind condition and one set of setpoints."""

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
    """Return the places in `batch.cases` that this thread solves. They are consecutive, because
    neighbouring cases tend to share a frame."""
    count = len(batch.cases)
    return range(count * thread // threads, count * (thread + 1) // threads)


@inner
def open_case(batch: Batch, place: int, thread: int) -> Case:
    """Return the case at this place of `batch.cases`, with the thread's scratch array reset to a
    flow without wakes."""
    number = batch.cases[place]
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
    """Return the larger of two numbers. The built-in `max` takes numba far longer to compile."""
    return low if value < low else value


@inner
def within(value: float, low: float, high: float) -> float:
    """Return the value clipped to the range from `low` to `high`."""
    return low if value < low else high if value > high else value


@inner
def root(value: float) -> float:
    """Return the square root, or 0 for a negative value."""
    return math.sqrt(value if value > 0 else 0.0)
