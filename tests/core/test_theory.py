import math

import pytest

import windzfo
from windzfo import ActionSpace, Box, InputError, Network, Unconstrained, theory

from support import ROUTING

LINE = Network("abc", [(0, 1), (1, 2)])
BOXES = ActionSpace([Box([-1] * size, [1] * size) for size in (1, 2, 1)])
FREE = ActionSpace([Unconstrained(size) for size in (1, 2, 1)])
# Squared distances sum to 5, 2 and 5 along the rows.
MEAN, WEIGHTED = math.sqrt(12 / 9), math.sqrt(14 / 12)


def test_delays_of_a_line():
    found = theory.delays(LINE, BOXES)
    assert (found.mean, found.weighted, found.longest) == pytest.approx((MEAN, WEIGHTED, 2))


def test_delays_of_the_routing_instance():
    setup = windzfo.build_controller(ROUTING).setup
    found = theory.delays(setup.network, setup.problem.space)
    assert (found.mean, found.weighted, found.longest) == pytest.approx(
        (6.21986, 6.21986, 13), abs=1e-5
    )


@pytest.mark.parametrize(
    ("noise", "interior", "shrink"),
    [
        (0, False, 0.1 / 30),
        (0.5, False, 0.1 / 30),
        (0.5, True, math.sqrt(0.1) / (2 * math.sqrt(8))),
    ],
)
def test_convex_parameters_meet_the_conditions_with_equality(noise, interior, shrink):
    found = theory.convex_parameters(
        LINE, BOXES, lipschitz=3, smoothness=4, accuracy=0.1, noise=noise, interior=interior
    )
    u, size = found.radius, (WEIGHTED + 0.5) * 9
    assert found.shrink == pytest.approx(shrink)
    assert u * math.sqrt(
        4 + 4 / 9 * math.log(20 * 3 * 4 * math.sqrt(3) / (u * 0.1))
    ) == pytest.approx(shrink / 3)
    assert found.step == pytest.approx(0.3 * u**2 / (2 * size) if noise else 0.1 / (32 * 13 * size))
    assert found.iterations - 1 == pytest.approx(math.ceil(60 / (found.step * 0.1)), rel=1e-12)


@pytest.mark.parametrize(("noise", "factor"), [(0, 1 / 48), (0.5, (0.2 / 16) ** 2 / 0.25 / 2)])
def test_nonconvex_parameters(noise, factor):
    found = theory.nonconvex_parameters(
        LINE, FREE, smoothness=2, accuracy=0.04, initial_gap=3, noise=noise
    )
    step = 0.04 * factor / (2 * MEAN * math.sqrt(3) * 4)
    assert (found.shrink, found.radius, found.step) == pytest.approx((0, 0.2 / 16, step))
    assert found.iterations == pytest.approx(18 / (step * 0.04) + 1, abs=1.001)


def test_the_convex_theorems_refuse_unbounded_sets():
    with pytest.raises(InputError, match="bounded"):
        theory.convex_parameters(LINE, FREE, lipschitz=1, smoothness=1, accuracy=0.1)
