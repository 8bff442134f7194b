import numpy as np
import pytest
from scipy.optimize import minimize

from windzfo import ActionSpace, Ball, Box, InputError, Simplex, Unconstrained
from windzfo.core.mirror import entropic_step

# Each set beside inequalities g(x) ≥ 0 that describe it without its own code.
SETS = {
    "box": (Box([-1, 0, 2], [3, 0.5, 2.5]), lambda x: np.r_[x - [-1, 0, 2], [3, 0.5, 2.5] - x]),
    "simplex": (Simplex(4), lambda x: np.r_[x, 1 - x.sum()]),
    "pair": (Simplex(2), lambda x: np.r_[x, 1 - x.sum()]),
    "ball": (Ball([1, -1, 0], 2), lambda x: np.r_[4 - ((x - [1, -1, 0]) ** 2).sum()]),
    "free": (Unconstrained(2), lambda x: np.ones(1)),
}


def solve(objective, inside, start):
    constraint = {"type": "ineq", "fun": inside}
    return minimize(objective, start, method="SLSQP", constraints=constraint, tol=1e-14).x


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("name", SETS)
def test_projections_equal_a_general_solver(name, seed):
    (action_set, inside), random = SETS[name], np.random.default_rng(seed)
    centre, shrink = action_set.centre, random.uniform(0.01, 0.5)
    point, offset = random.normal(size=(2, action_set.dim)) * random.choice([0.1, 1, 3])
    point = point + centre

    nearest = solve(
        lambda x: ((x - point) ** 2).sum(),
        lambda x: inside(centre + (x - centre) / (1 - shrink)),
        centre,
    )
    x = action_set.project(point[None], shrink)[0]
    assert x == pytest.approx(nearest, abs=2e-5)

    fitting = solve(
        lambda o: ((o - offset) ** 2).sum(), lambda o: np.r_[inside(x + o), inside(x - o)], 0 * x
    )
    assert action_set.project_offset(x[None], offset[None])[0] == pytest.approx(fitting, abs=2e-5)


@pytest.mark.parametrize("seed", range(15))
def test_entropic_step_minimises_the_bregman_objective(seed):
    random, simplex, shrink = np.random.default_rng(seed), Simplex(4), 0.3
    shares, step = 0.075 + 0.7 * random.dirichlet(np.ones(4)), random.normal(size=3) * 2

    def objective(x):
        full = np.maximum(np.r_[x, 1 - x.sum()], 1e-9)
        return step @ x + full @ np.log(full / shares)

    expected = solve(objective, lambda x: np.r_[x, 1 - x.sum()] - shrink / 4, shares[:3])
    assert entropic_step(simplex, shares[None, :3], step[None], shrink)[0] == pytest.approx(
        expected, abs=2e-5
    )


def test_a_joint_projection_is_each_agents_own():
    sets = [each for each, _ in SETS.values()] + [Simplex(1), Simplex(4), Box([0], [1])]
    space = ActionSpace(sets)
    x = np.random.default_rng(0).normal(size=(2, 3, space.dim)) * 3
    expected = [each.project(part, 0.1) for each, part in zip(sets, space.split(x), strict=True)]
    assert space.project(x, 0.1) == pytest.approx(np.concatenate(expected, axis=-1))


@pytest.mark.parametrize(
    "make",
    [lambda: Box([1], [0]), lambda: Box([0], [np.nan]), lambda: Ball([0], 0), lambda: Simplex(0)],
)
def test_an_empty_set_is_refused(make):
    with pytest.raises(InputError):
        make()
