"""Searches that ask for a round of points at a time, so that several can share one run.

Points lie in the unit cube. Every round meets the same luck, so the answers are deterministic.
An option that takes whole numbers has `steps` between its ends, and any other has None.
"""

import math
from collections.abc import Generator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats

SLACK = 1e-3
"""The share of a bound by which a value may differ from it, where there is no other error."""
_MOST_ROUNDS = 16
_FINEST_STEP = 1e-6


class Answer(NamedTuple):
    """At a point."""

    excess: float
    """Over the target, or over the objective that is missed by most. NaN rules the point out."""
    error: float
    """Its Monte Carlo error."""
    gain: float = 0.0
    """What is to be maximised."""


class Found(NamedTuple):
    point: Floats
    is_met: bool
    straddle: tuple[Floats, ...] = ()
    """Of a target that is missed: the nearest two points with the target between them, if any."""


Search = Generator[list[Floats], list[Answer], Found]


def root(steps: int | None = None) -> Search:
    """The Illinois rule on one option. It ends within a tenth of the error of the target."""
    step = 1 / steps if steps else _FINEST_STEP
    points = sorted({0.0, round(0.5 / step) * step, 1.0})
    answers = dict(zip(points, (yield [np.array([x]) for x in points]), strict=True))

    def nearest() -> float:
        """Where several are as near, as when there is no risk at all, the most gain decides."""
        return min(answers, key=lambda x: _ranked(abs(answers[x].excess), answers[x].gain))

    pairs = [(a, b) for a, b in pairwise(points) if answers[a].excess * answers[b].excess < 0]
    old, new = pairs[0] if pairs else (0.0, 0.0)
    old_excess = answers[old].excess
    for _ in range(_MOST_ROUNDS):
        best, gap = answers[nearest()], abs(old - new)
        if gap < 1.5 * step or abs(best.excess) <= max(best.error / 10, SLACK / 10):
            break
        share = answers[new].excess / (answers[new].excess - old_excess)
        margin = max(0.02, step / gap)
        x = new + float(np.clip(share, margin, 1 - margin)) * (old - new)
        x = round(x / step) * step
        (answers[x],) = yield [np.array([x])]
        if math.isnan(answers[x].excess):
            break
        if answers[x].excess * answers[new].excess < 0:
            old, old_excess = new, answers[new].excess
        else:
            old_excess /= 2
        new = x
    # A share of replicates moves in small steps, so it may not reach its target exactly.
    best = answers[nearest()]
    is_met = abs(best.excess) <= max(best.error / 2, SLACK)
    straddle = tuple(np.array([x]) for x in sorted((old, new))) if pairs and not is_met else ()
    return Found(np.array([nearest()]), is_met, straddle)


def constrained_best(steps: Sequence[int | None]) -> Search:
    """Sobol points in a box that shrinks around the best point that meets the objectives.

    Whole numbers with no more settings than that would take are all tried instead.
    """
    from scipy.stats import qmc

    size = len(steps)
    sobol = qmc.Sobol(size, scramble=False)
    count, shrink, rounds = (4, 0.4, 5) if size == 1 else (8 * 2 ** (size // 2), 0.55, 6)
    low, high = np.zeros(size), np.ones(size)
    every = _every_point(steps, most=count * rounds)
    tried: list[tuple[tuple[float, float], Floats]] = []
    for round_number in range(1, 2 if every else rounds + 1):
        points = list(low + (high - low) * sobol.random(count)) + [high] * (round_number == 1)
        points = every or points
        for point, answer in zip(points, (yield points), strict=True):
            tried.append((_ranked(float(np.maximum(answer.excess, 0.0)), answer.gain), point))
        (miss, _), best = min(tried, key=lambda trial: trial[0])
        reach = shrink**round_number / 2 * (1.25 if size == 1 else 1.0)
        low, high = (best - reach).clip(min=0), (best + reach).clip(max=1)
    return Found(best, is_met=miss == 0)


def _every_point(steps: Sequence[int | None], most: int) -> list[Floats]:
    """Empty if there are more than `most`."""
    counts = [most + 1 if count is None else count + 1 for count in steps]
    if math.prod(counts) > most:
        return []
    return [np.array(point) for point in product(*(np.linspace(0, 1, n) for n in counts))]


def _ranked(miss: float, gain: float) -> tuple[float, float]:
    """The least is the best."""
    return math.inf if math.isnan(miss) else miss, math.inf if math.isnan(gain) else -gain
