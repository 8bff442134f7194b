"""The mirror step: argmin over (1 − δ) X_i of ⟨G, x − x(t)⟩ + D_ψ(x | x(t)) / η.

Each map takes one set, its points x and the step η G in the set's own units.
"""

import numpy as np

from .arrays import Floats
from .sets import ActionSet, Simplex


def euclidean_step(action_set: ActionSet, x: Floats, step: Floats, shrink: float) -> Floats:
    """Return the projected gradient step, which is the mirror step for ψ = ½‖x‖²."""
    return action_set.project(x - step, shrink)


def entropic_step(action_set: ActionSet, x: Floats, step: Floats, shrink: float) -> Floats:
    """Return the mirror step for ψ = Σ v log v over all the shares v of a simplex. Other sets take
    the Euclidean step."""
    if not isinstance(action_set, Simplex):
        return euclidean_step(action_set, x, step, shrink)
    push = np.concatenate([step, np.zeros_like(step[..., :1])], axis=-1)
    logs = np.log(np.maximum(Simplex.shares(x), np.finfo(float).tiny)) - push
    weights = np.exp(logs - logs.max(-1, keepdims=True))
    # The shares are max(floor, c · weight). Freeing the k largest gives one candidate for c, and
    # since the sum of the shares is the largest over k, the true c is the smallest candidate.
    floor = shrink / action_set.choices
    free_weight = np.cumsum(-np.sort(-weights), axis=-1)
    free_share = 1 - floor * np.arange(action_set.choices)[::-1]
    factor = (free_share / free_weight).min(-1, keepdims=True)
    return np.asarray(np.maximum(floor, factor * weights)[..., :-1])


MIRROR_STEPS = {"euclidean": euclidean_step, "entropic": entropic_step}
