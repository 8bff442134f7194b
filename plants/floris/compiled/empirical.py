"""FLORIS's empirical Gaussian model, `emgauss`."""

import math
from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.core.jit import inner, kernel

from .rotors import (
    FAINT,
    WAKED,
    Batch,
    Case,
    Rotor,
    case_count,
    grid_side,
    note_flow,
    open_case,
    operate,
)


class Empirical(NamedTuple):
    """FLORIS's parameters of `empirical_gauss` and `wake_induced_mixing`. Lengths are in D."""

    first_width: float
    smoothing: float
    mixing_gain_velocity: float
    horizontal_gain: float
    vertical_gain: float
    deflection_rate: float
    mixing_gain_deflection: float
    yaw_mixing_gain: float
    ambient_mixing_gain: float


@inner
def smooth_ramp(x: float, width: float) -> float:
    """max(x, 0), with its corner rounded over `width`."""
    if abs(x) >= width / 2:
        return max(x, 0.0)
    z = x / width + 0.5
    return width * z**4 * (z * z - 3 * z + 2.5)


@inner
def cast_wake(
    case: Case,
    model: Empirical,
    rates: Floats,
    breakpoints: Floats,
    i: int,
    rotor: Rotor,
    mixing: Floats,
    loss: Floats,
) -> None:
    """Add turbine i's squared speed loss and squared mixing to the rotors behind it."""
    rotors, points, side, yaw = case.rotors, case.points, grid_side(case), case.yaw[i]
    source = rotors[i]
    diameter, hub, cosines = (
        source["diameter"],
        source["hub"],
        math.cos(yaw) * math.cos(source["tilt"]),
    )
    by_yaw = model.yaw_mixing_gain * (1 - math.cos(yaw))
    own = model.ambient_mixing_gain * case.turbulence + rotor.induction * by_yaw
    mixed = math.sqrt(mixing[i] + own**2)
    push = diameter * rotor.thrust / (1 + model.mixing_gain_deflection * mixed)
    leftward, upward = (
        -model.horizontal_gain * push * yaw,
        model.vertical_gain * push * source["tilt"],
    )
    first_width = model.first_width * diameter * math.cos(yaw)
    first_height = model.first_width * diameter * math.cos(source["tilt"])

    for j in range(i + 1, len(rotors)):
        if rotors[j]["x"] <= source["wake_x"] + 0.1:
            continue
        far = (rotors[j]["x"] - source["wake_x"]) / diameter
        grown = (rates[0] + model.mixing_gain_velocity * mixed) * far
        for k in range(len(breakpoints)):
            grown += (rates[k + 1] - rates[k]) * smooth_ramp(far - breakpoints[k], model.smoothing)
        width, height = first_width + grown * diameter, first_height + grown * diameter
        gap = abs(rotors[j]["y"] - source["y"]) - rotors[j]["diameter"] / 4
        if gap - abs(leftward) * math.log(3) > math.sqrt(2 * FAINT) * width:
            continue
        bend = math.log((far - model.deflection_rate) / (far + model.deflection_rate) + 2)
        thinning = first_width * first_height / (width * height)
        depth = (1 - math.sqrt(1 - rotor.thrust * thinning * cosines)) / (8 * model.first_width**2)
        waked = 0
        for row in range(side):
            z = points[j, row]["z"] - upward * bend
            vertical = math.exp(-(((z - hub) / height) ** 2)) + math.exp(
                -(((z + hub) / height) ** 2)
            )
            peak = (depth * case.speed * points[j, row]["shear"]) ** 2 * vertical
            for p in range(row, side * side, side):
                aside = points[j, p]["y"] - source["y"] - leftward * bend
                squared = peak * math.exp(-((aside / width) ** 2))
                loss[j, p] += squared
                waked += squared > WAKED**2
        distance = max((rotors[j]["wake_x"] - source["wake_x"]) / rotors[j]["diameter"], 0.1)
        mixing[j] += (waked / side**2 * rotor.induction * (1 + by_yaw) / distance**2) ** 2


@kernel
def solve_empirical(
    first: int, stride: int, batch: Batch, model: Empirical, rates: Floats, breakpoints: Floats
) -> None:
    for number in range(first, case_count(batch), stride):
        case = open_case(batch, number)
        loss, mixing = np.zeros(case.points.shape), np.zeros(len(case.rotors))
        for i in range(len(case.yaw)):
            rotor = operate(batch, case, i, loss, True)
            cast_wake(case, model, rates, breakpoints, i, rotor, mixing, loss)
        note_flow(case, loss, True)
