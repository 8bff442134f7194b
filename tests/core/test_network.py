import numpy as np
import pytest

from windzfo import ActionSpace, Box, InputError, Network
from windzfo.core.draws import Draws
from windzfo.core.estimator import partial_gradients, perturbation
from windzfo.core.network import Blackout, complete_edges, line_edges, nearest_edges, ring_edges
from windzfo.core.tables import Tables

NAMES = list("abcdefg")
APART = np.abs(np.arange(7)[:, None] - np.arange(7))
ALL = np.ones((1, 7, 7), dtype=bool)


def ages(network, needed=ALL, rounds=40):
    tables = Tables(network, needed, [0])
    for step in range(rounds):
        tables.exchange(step)
    return tables, np.where(tables.stamps[0] < 0, -1, rounds - 1 - tables.stamps[0])


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize(
    ("edges", "distance"),
    [
        (line_edges, APART),
        (ring_edges, np.minimum(APART, 7 - APART)),
        (complete_edges, np.sign(APART)),
    ],
)
def test_without_loss_an_entrys_age_is_the_graph_distance(edges, distance, delay):
    assert (ages(Network(NAMES, edges(7), extra_delay=delay))[1] == distance * (1 + delay)).all()


def test_loss_only_makes_entries_older():
    age = ages(Network(NAMES, line_edges(7), loss=0.5))[1]
    assert (age >= APART).all() and (age > APART).any()


def test_a_blackout_stops_news_both_ways():
    age = ages(Network(NAMES, line_edges(7), blackouts=[Blackout((3,), 20)]))[1]
    assert age[0, 2] == 2 and age[0, 3] > 20 and age[3, 4] > 20


def test_agents_keep_only_the_columns_that_they_need_on_a_compatible_network():
    tables, age = ages(Network(NAMES, line_edges(7)), (APART <= 1)[None])
    assert (age == np.where(APART <= 1, APART, -1)).all()
    # Twelve links, each with two columns in common of an entry and a stamp.
    assert [count[0] for count in tables.traffic(np.ones((1, 7), dtype=int))] == [
        40 * 12,
        40 * 12 * 4,
    ]


def test_agents_relay_what_others_could_not_get_otherwise():
    needed = np.eye(7, dtype=bool)
    needed[1, 4] = True
    age = ages(Network(NAMES, line_edges(7)), needed[None])[1]
    assert age[:, 4].tolist() == [-1, 3, 2, 1, 0, -1, -1]


@pytest.mark.parametrize("seed", range(5))
def test_nearest_neighbours_connect_far_clusters(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(30, 2)) + 1e3 * random.integers(0, 3, (30, 2))
    assert Network(list(map(str, range(30))), nearest_edges(points, 1)).distance.max() < 30


def test_a_disconnected_network_names_who_is_cut_off():
    with pytest.raises(InputError, match=r"disconnected.* f, g"):
        Network(NAMES, [*line_edges(5), (5, 6)])


def test_the_delayed_estimators_mean_is_the_gradient():
    space, trials, radius = (
        ActionSpace([Box([-1] * size, [1] * size) for size in (1, 2, 1)]),
        40_000,
        0.01,
    )
    weights, x = np.random.default_rng(0).normal(size=(3, 4)), np.array([0.3, -0.2, 0.1, 0.5])
    seeds, needed = range(trials), np.ones((trials, 3, 3), dtype=bool)
    tables, random = Tables(Network("abc", line_edges(3)), needed, seeds), np.random.default_rng(1)
    quotients, draws = np.zeros((trials, tables.memory, 3)), np.zeros((trials, tables.memory, 4))
    for step in range(5):
        z = draws[:, step % tables.memory] = perturbation(
            space, x, radius, random.normal(size=(trials, 4))
        )
        plus, minus = (np.sin((x + sign * radius * z) @ weights.T) for sign in (1, -1))
        quotients[:, step % tables.memory] = (plus - minus) / (2 * radius)
        tables.exchange(step)
    estimates = partial_gradients(space, tables, needed, quotients, draws)
    gradient = np.cos(weights @ x) @ weights / 3
    assert (
        np.abs(estimates.mean(axis=0) - gradient) < 4 * estimates.std(axis=0) / np.sqrt(trials)
    ).all()
    assert np.abs(gradient).max() > 0.2


def test_draws_depend_on_the_seed_and_step_alone():
    together, alone = Draws([1, 2], "noise", 3), Draws([2], "noise", 3)
    for step in (500, 0, 70):
        assert (together.at(step)[1] == alone.at(step)[0]).all()
    assert (alone.at(0) != alone.at(1)).all()
