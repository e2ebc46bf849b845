"""Searches that ask for a round of points at a time, so that several can share one run.

Points lie in the unit cube. Every round meets the same luck, so the answers are deterministic.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats


class Answer(NamedTuple):
    """At a point."""

    excess: float
    """Over the target, or over the objective that is missed by most."""
    error: float
    """Its Monte Carlo error."""
    gain: float = 0.0
    """What is to be maximised."""


class Found(NamedTuple):
    point: Floats
    is_met: bool


Search = Generator[list[Floats], list[Answer], Found]
_MOST_ROUNDS = 10


def root() -> Search:
    """The Illinois rule on one option. It ends within a tenth of the error of the target."""
    points = [0.0, 0.5, 1.0]
    answers = dict(zip(points, (yield [np.array([x]) for x in points]), strict=True))
    pairs = [
        (a, b) for a, b in ((0.0, 0.5), (0.5, 1.0)) if answers[a].excess * answers[b].excess <= 0
    ]

    def nearest() -> float:
        return min(answers, key=lambda x: np.nan_to_num(abs(answers[x].excess), nan=np.inf))

    if not pairs:
        # Where several are as near, as when there is no risk at all, the most gain decides.
        tied = [x for x in points if answers[x].excess == answers[nearest()].excess] or [nearest()]
        return Found(np.array([max(tied, key=lambda x: answers[x].gain)]), is_met=False)
    old, new = pairs[0]
    old_excess = answers[old].excess
    for _ in range(_MOST_ROUNDS):
        if abs(answers[nearest()].excess) <= max(answers[nearest()].error / 10, 1e-9):
            break
        share = answers[new].excess / (answers[new].excess - old_excess)
        x = new + float(np.clip(share, 0.02, 0.98)) * (old - new)
        (answers[x],) = yield [np.array([x])]
        crossed = answers[x].excess * answers[new].excess < 0
        old, old_excess, new = (
            (new, answers[new].excess, x) if crossed else (old, old_excess / 2, x)
        )
    best = answers[nearest()]
    # A metric that jumps can straddle its target and never reach it.
    return Found(
        np.array([nearest()]),
        abs(best.excess) <= max(2 * best.error, 1e-3 * abs(answers[0.5].excess)),
    )


def constrained_best(size: int) -> Search:
    """Sobol points in a box that shrinks around the best point that meets the objectives."""
    from scipy.stats import qmc

    sobol = qmc.Sobol(size, scramble=False)
    count, shrink, rounds = (4, 0.4, 5) if size == 1 else (8 * 2 ** (size // 2), 0.55, 6)
    low, high = np.zeros(size), np.ones(size)
    tried: list[tuple[tuple[float, float], Floats]] = []
    for round_number in range(1, rounds + 1):
        points = list(low + (high - low) * sobol.random(count)) + [high] * (round_number == 1)
        for point, answer in zip(points, (yield points), strict=True):
            miss, loss = np.nan_to_num([max(answer.excess, 0.0), -answer.gain], nan=np.inf).tolist()
            tried.append(((miss, loss), point))
        (miss, _), best = min(tried, key=lambda trial: trial[0])
        reach = shrink**round_number / 2 * (1.25 if size == 1 else 1.0)
        low, high = (best - reach).clip(min=0), (best + reach).clip(max=1)
    return Found(best, is_met=miss == 0)
