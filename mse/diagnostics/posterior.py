"""Posterior sampling by Hamiltonian Monte Carlo, scaled by the Hessian at the mode."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.contracts.estimate import Evaluation, Objective
from mse.core.arrays import Floats
from mse.diagnostics.chains import effective_sample_size, r_hat

# A cohort that no sample contains has no posterior under a flat prior, so every parameter gets a
# normal one with this sd around its mode.
PRIOR_SD = 5.0
_WARM_UP, _TARGET_ACCEPTANCE, _MOST_STEPS = 100, 0.8, 32
_PILOT, _JUMPERS = 300, 2


@dataclass(frozen=True)
class Posterior:
    """Arrays are by chain and draw."""

    positions: Floats
    ssb: Floats
    values: Floats
    """The objective, then the likelihood's part of it, on the last axis."""
    at_mean: Evaluation

    def statistics(self) -> dict[str, float]:
        """DIC is the mean deviance plus its excess over the deviance at the mean."""
        mean, at_mean = 2 * self.values.mean(axis=(0, 1)), 2 * np.array(self.at_mean[:2])
        return {
            "posterior.r_hat": float(r_hat(self.positions).max()),
            "posterior.effective_samples": float(effective_sample_size(self.positions).min()),
            "dic": float(2 * mean[1] - at_mean[1]),
            "dic.effective_parameters": float(mean[1] - at_mean[1]),
            "penalised_dic": float(2 * mean[0] - at_mean[0]),
            "penalised_dic.effective_parameters": float(mean[0] - at_mean[0]),
        }


def sample_posterior(
    objective: Objective, generator: np.random.Generator, chains: int = 4, draws: int = 500
) -> Posterior:
    mode = objective.mode
    curvature = objective.hessian + np.eye(len(mode)) / PRIOR_SD**2
    root = np.asarray(np.linalg.cholesky(curvature), dtype=float)
    scale = np.linalg.inv(root).T.copy()

    def evaluate(standard: Floats) -> tuple[float, Floats, Evaluation]:
        shift = scale @ standard
        found = objective.evaluate(mode + shift)
        energy = found.value + float(shift @ shift) / (2 * PRIOR_SD**2)
        return energy, (found.gradient + shift / PRIOR_SD**2) @ scale, found

    with np.errstate(all="ignore"):
        # A parameter with a long tail, such as R0, is slow, and gets jumps of its own.
        pilot = _chain(evaluate, root[:0], _PILOT, generator)
        shifts = np.array([standard for standard, _ in pilot]) @ scale.T
        sds = np.linalg.norm(scale, axis=1)
        widest = np.argsort(-(shifts**2).mean(axis=0) / sds**2)[:_JUMPERS]
        jumps = root[widest] * sds[widest, None]
        runs = [_chain(evaluate, jumps, draws, generator) for _ in range(chains)]
    positions = mode + np.array([[standard for standard, _ in run] for run in runs]) @ scale.T
    return Posterior(
        positions=positions,
        ssb=np.array([[found.ssb for _, found in run] for run in runs]),
        values=np.array([[found[:2] for _, found in run] for run in runs]),
        at_mean=objective.evaluate(positions.mean(axis=(0, 1))),
    )


def _chain(
    evaluate: Callable[[Floats], tuple[float, Floats, Evaluation]],
    jumps: Floats,
    draws: int,
    generator: np.random.Generator,
) -> list[tuple[Floats, Evaluation]]:
    """A quarter turn gives independent draws from a normal, so paths are about that long."""
    size = int(jumps.shape[1])
    position = generator.normal(size=size) / 2
    while not np.isfinite((here := evaluate(position))[0]):
        position /= 2
    log_step, kept = np.log(size**-0.25), []
    for iteration in range(_WARM_UP + draws):
        step = np.exp(log_step) * generator.uniform(0.7, 1.3)
        momentum, moved, there = generator.normal(size=size), position, here
        before = here[0] + momentum @ momentum / 2
        for _ in range(min(int(np.pi / 2 / np.exp(log_step)) + 1, _MOST_STEPS)):
            momentum = momentum - step / 2 * there[1]
            moved = moved + step * momentum
            there = evaluate(moved)
            momentum = momentum - step / 2 * there[1]
        gain = before - there[0] - momentum @ momentum / 2
        acceptance = np.exp(np.minimum(gain, 0.0)) if np.isfinite(gain) else 0.0
        if generator.uniform() < acceptance:
            position, here = moved, there
        for jump in (*jumps, *jumps):
            moved = position + jump * generator.normal() * generator.choice([1, 3, 9])
            if (there := evaluate(moved))[0] < here[0] + generator.exponential():
                position, here = moved, there
        if iteration < _WARM_UP:
            log_step += (acceptance - _TARGET_ACCEPTANCE) / (1 + iteration / 10)
        else:
            kept.append((position, here[2]))
    return kept
