"""Testing whether the SCADA shows wakes where the layout puts them, and if not, why not.

Each turbine's wind over the farm's mean is matched against the layout's wakes in a simple,
uncalibrated model (the "plain" wakes), beside smooth terrain, as it is for north. The same match is
then tried on other layouts: with two names swapped, mirrored, or in feet.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import scipy

from ...core.arrays import Floats, ratio
from ...errors import listing
from ...farm.layout import Farm
from ...sensing.wake_match import correlation, sums_by_degree
from ...sensing.wakes import Wakes
from ..free_stream import mean_of
from ..survey import Survey
from ..terrain import terrain_regression
from .sample import Sample

# A wake's true width is not known, so these extra spreads of direction are tried, in degrees.
_BLURS = (0.1, 3.0, 6.0)
# The layout's wakes can be tested if they would explain at least this weighted sum of squares.
_TESTABLE = 30.0
# Real wakes are between these multiples of the plain wake's depth. La Haute Borne has 1.2 and
# Kelmarsh 0.8, and their layouts in feet give 7.9 and 3.5.
_DEPTHS = (0.3, 2.8)
# The layout's wakes must explain this share of what smooth terrain leaves.
_LEAST_EXPLAINED = 0.3
# Another layout is named if it removes this share of what the given one leaves unexplained at the
# turbines that it moves.
_CLEARLY_BETTER = 0.25
# A swap of names may move north by at most `_NEAR` degrees. In a farm of up to `_SMALL_FARM`
# turbines one pair can decide north, so any rotation is tried.
_NEAR, _SMALL_FARM = 6, 12
_FOOT = 0.3048


@dataclass(frozen=True)
class WakeTest:
    """The verdict on whether the SCADA shows the layout's wakes, with its evidence."""

    verdict: Literal["shown", "not shown", "cannot tell"]
    reason: str
    """The likely cause, in whole sentences for the user. It is empty if the wakes are shown."""
    depth: float | None = None
    """The depth of the measured wakes, over that of the layout's plain wakes."""
    explained: float | None = None
    """The share of the turbines' variation with direction, beyond terrain, that wakes explain."""
    swapped: tuple[tuple[str, str], ...] = ()
    """The pairs of turbines whose names seem to be swapped."""


@dataclass(frozen=True)
class _Match:
    """The fit of one layout's plain wakes to the measured winds."""

    depth: float
    """The depth of the measured wakes, over that of the plain ones."""
    size: float
    """The sum of squares that wakes of the plain depth would explain."""
    left: Floats
    """The sum of squares that stays unexplained at each turbine."""
    turn: int
    """The rotation of north at which the wakes fit best, in degrees."""


class _Winds:
    """The measured winds by direction, less what smooth terrain can explain."""

    def __init__(self, survey: Survey, sample: Sample) -> None:
        watts = sample.power * survey.curves.rated.astype(np.float32)
        winds = np.log(survey.curves.speed_of(watts).clip(1))
        winds -= mean_of(winds, sample.known)[:, None].astype(np.float32)
        sums, counts = sums_by_degree(sample.degree, winds)
        weight, basis, precision = terrain_regression(counts)
        weighted = basis.T * weight
        self._form = np.diag(weight) - weighted.T @ np.linalg.solve(precision, weighted)
        self._means, self.seen = ratio(sums, counts), np.asarray(counts.any(axis=0))
        self._weighted = self._form @ self._means
        self.squares: Floats = (self._means * self._weighted).sum(axis=0)

    def match(self, deficit: Floats, turns: range) -> _Match:
        """Return the best match of these wakes (360, turbines) among turns of north."""
        shapes, best = self._shapes(deficit), None
        for shape in shapes:
            products = correlation(self._weighted, np.fft.rfft([shape], axis=1))[0, turns]
            for turn in np.array(turns)[np.argsort(products)[-3:]].tolist():
                wakes = np.roll(shape, -turn, axis=0)
                product = (wakes * self._weighted).sum(axis=0)
                size = (wakes * (self._form @ wakes)).sum(axis=0)
                depth = max(float(product.sum() / max(size.sum(), 1e-9)), 0)
                left = self.squares - 2 * depth * product + depth**2 * size
                if best is None or left.sum() < best.left.sum():
                    best = _Match(depth, float(size.sum()), left, turn)
        assert best
        return best

    def likeliest_swaps(self, deficit: Floats, turns: range) -> list[tuple[int, int]]:
        """Return the few pairs whose exchange would raise the match the most."""
        shape, gains = self._shapes(deficit)[1], []
        for turn in turns[:: 1 + len(turns) // 100]:
            products = self._weighted.T @ np.roll(shape, -turn, axis=0)
            own = np.diag(products)
            gains.append(own.sum() + products + products.T - own - own[:, None])
        pairs = np.transpose(np.nonzero(np.triu(self.seen & self.seen[:, None], 1)))
        best = np.argsort(-np.max(gains, axis=0)[*pairs.T])[:4]
        return [(first, second) for first, second in pairs[best].tolist()]

    def _shapes(self, deficit: Floats) -> list[Floats]:
        blur = partial(scipy.ndimage.gaussian_filter1d, deficit, axis=0, mode="wrap")
        losses = [blur(each) for each in _BLURS]
        return [(each[:, self.seen].mean(1, keepdims=True) - each) * self.seen for each in losses]


def _plain_wakes(farm: Farm, scale: float = 1.0) -> Floats:
    """Return each turbine's loss of wind, (360, turbines), with the layout scaled by `scale`."""
    layout = replace(farm.layout, x=scale * farm.layout.x, y=scale * farm.layout.y)
    return Wakes(replace(farm, layout=layout), spread=1.5).deficit


def check_wakes(survey: Survey, sample: Sample) -> WakeTest:
    """Test the layout against the SCADA's times of normal operation below rated power."""
    if not len(sample.degree):
        return WakeTest(
            "cannot tell", "The SCADA has no times at which two turbines can be compared."
        )
    winds, farm, near = _Winds(survey, sample), survey.farm, range(-_NEAR, _NEAR + 1)
    deficit, anywhere = _plain_wakes(farm), range(-180, 180)
    turns = anywhere if len(farm.turbines) <= _SMALL_FARM else near
    given, total = winds.match(deficit, near), float(winds.squares.sum())
    explained = 1 - float(given.left.sum()) / max(total, 1e-9)

    def refused(reason: str, swapped: tuple[tuple[str, str], ...] = ()) -> WakeTest:
        opening = "The SCADA does not show wakes where this layout puts them."
        return WakeTest("not shown", f"{opening} {reason}", given.depth, explained, swapped)

    def fits_well(match: _Match) -> bool:
        strong = match.depth**2 * match.size >= _TESTABLE
        fits = match.left.sum() <= (1 - _LEAST_EXPLAINED) * total
        return bool(strong and fits and _DEPTHS[0] <= match.depth <= _DEPTHS[1])

    too_deep = given.depth > _DEPTHS[1] or given.size < _TESTABLE
    if too_deep and fits_well(winds.match(_plain_wakes(farm, _FOOT), anywhere)):
        return refused(
            "Its wakes are those of turbines that stand about a third as far apart. Is the layout "
            "in feet, or in another unit than metres?"
        )
    if given.size < _TESTABLE and total < 3 * _TESTABLE:
        return WakeTest(
            "cannot tell",
            "In the winds of this SCADA, the layout has too few wakes to test or to fit.",
        )
    best = min(given, winds.match(deficit, turns), key=lambda match: match.left.sum())
    swaps, swapped = _swaps(winds, deficit, best, turns)
    mirrored = winds.match(deficit[-np.arange(360)], anywhere)
    least = min((1 - _CLEARLY_BETTER) * best.left.sum(), swapped.left.sum())
    if fits_well(mirrored) and mirrored.left.sum() < least:
        return refused(
            "They fall as if the layout were mirrored. Check whether x and y are swapped, or "
            "whether the directions count anticlockwise."
        )
    if swaps and fits_well(swapped):
        names = tuple((farm.layout.names[a], farm.layout.names[b]) for a, b in swaps)
        pairs = listing(f"{first} and {second}" for first, second in names)
        return refused(f"They do if the names of {pairs} are swapped. Check those names.", names)
    if fits_well(given):
        return WakeTest("shown", "", given.depth, explained)
    return refused(survey.wrong_curve or _symptom(given, explained, total))


def _swaps(
    winds: _Winds, deficit: Floats, best: _Match, turns: range
) -> tuple[list[tuple[int, int]], _Match]:
    """Swap pairs of names while each clearly mends the match. Return them, and the last match."""
    swaps: list[tuple[int, int]] = []
    while len(swaps) < 3 and winds.seen.sum() > 2:
        tried = []
        for pair in winds.likeliest_swaps(deficit, turns):
            other = deficit.copy()
            other[:, pair] = deficit[:, pair[::-1]]
            tried.append((winds.match(other, turns), pair, other))
        match, pair, other = min(tried, key=lambda each: each[0].left.sum())
        # If north turned too, every turbine's match has changed, and not only the pair's.
        moved = list(pair) if abs(match.turn - best.turn) <= _NEAR else slice(None)
        mended = best.left.sum() - match.left.sum()
        if mended < max(_CLEARLY_BETTER * best.left[moved].sum(), _TESTABLE / 2):
            break
        swaps.append(pair)
        best, deficit = match, other
    return swaps, best


def _symptom(match: _Match, explained: float, total: float) -> str:
    """Return the sentences that tell the user in what way the measured wakes do not fit."""
    if explained >= _LEAST_EXPLAINED and match.depth**2 * match.size >= _TESTABLE:
        return (
            f"Its wakes are {match.depth:.1f} times as deep as turbines so far apart usually cast. "
            "Check the layout's unit and the rotor's diameter."
        )
    if total < 0.2 * match.size:
        return (
            "No turbine's power dips with the direction as it would in a wake. Check that each "
            "turbine has its own power, and that the directions belong to the same times."
        )
    return (
        "The turbines' powers dip in other directions than the layout says. Check that it is this "
        "farm's layout, that the names match, and that the loggers' clocks agree."
    )
