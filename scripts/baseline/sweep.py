"""The channel-addition experiment as a skilled Python user would write it: the speed baseline, and an oracle.

usage: sweep.py RECORDING.h5 [--repeats 50] [--folds 20] [--threads 2] > table.csv

It fits each unit once per fold and target, keeps each fold's covariance, solves with LAPACK,
compiles the filter with Numba and uses every core. It needs a recording without missing values.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np

import recording

ChannelSet = tuple[np.ndarray, np.ndarray]  # spike electrodes, field electrodes
RowKey = tuple[str, int, int, int]  # adding, base, repeat, added


@numba.njit(cache=True, fastmath=True, nogil=True)
def fit_units(x: np.ndarray, counts: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Poisson maximum likelihood by Newton's method: (beta, alpha) of each row of counts."""
    mean, scale = x.mean(), x.std()
    z = (x - mean) / scale
    beta, alpha = np.empty(len(counts)), np.empty(len(counts))
    for unit, n in enumerate(counts):
        total, moment = n.sum(), (n * z).sum()
        b, a = np.log(total / len(z)), 0.0
        for _ in range(50):
            s0 = s1 = s2 = 0.0
            for value in z:
                expected = np.exp(b + a * value)
                s0 += expected
                s1 += expected * value
                s2 += expected * value * value
            det = s0 * s2 - s1 * s1
            db = (s2 * (total - s0) - s1 * (moment - s1)) / det
            da = (s0 * (moment - s1) - s1 * (total - s0)) / det
            b, a = b + db, a + da
            if abs(db) + abs(da) < 1e-7:
                break
        beta[unit], alpha[unit] = b - a * mean / scale - np.log(step), a / scale
    return beta, alpha


@numba.njit(cache=True, fastmath=True, nogil=True)
def score(
    truth: np.ndarray,
    counts: np.ndarray,
    beta: np.ndarray,
    alpha: np.ndarray,
    units: np.ndarray,
    field_steps: np.ndarray,
    fields: np.ndarray,
    loading: np.ndarray,
    noise: np.ndarray,
    features: np.ndarray,
    mean: float,
    variance: float,
    w: float,
    step: float,
) -> float:
    """Correlation between the truth and the multiscale filter's estimate, for one channel set in one fold."""
    information, evidence = 0.0, np.zeros(len(field_steps))
    if len(features):
        c = loading[features]
        gain = cholesky_solve(np.linalg.cholesky(noise[features][:, features]), c)
        information, evidence = gain @ c, gain @ fields[features]
    a, b = alpha[units], beta[units] + np.log(step)
    drive = a @ counts[units] if len(units) else np.zeros(len(truth))
    decoded, x, p, sample = np.empty(len(truth)), mean, variance, 0
    for t in range(len(truth)):
        precision, gradient = 1 / (p + w), drive[t]
        for unit in range(len(a)):
            expected = a[unit] * np.exp(b[unit] + a[unit] * x)
            precision += a[unit] * expected
            gradient -= expected
        while sample < len(field_steps) and field_steps[sample] == t:
            precision += information
            gradient += evidence[sample] - information * x
            sample += 1
        p = 1 / precision
        x += p * gradient
        decoded[t] = x
    decoded -= decoded.mean()
    centred = truth - truth.mean()
    return decoded @ centred / np.sqrt((decoded @ decoded) * (centred @ centred))


@numba.njit(cache=True, fastmath=True, nogil=True)
def cholesky_solve(lower: np.ndarray, right: np.ndarray) -> np.ndarray:
    lower, x = np.ascontiguousarray(lower), right.copy()
    for i in range(len(x)):
        x[i] = (x[i] - lower[i, :i] @ x[:i]) / lower[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= lower[i, i]
        x[:i] -= x[i] * lower[i, :i]
    return x


@dataclass
class Fold:
    """One target's model from the training steps, and the test steps to run it on."""

    truth: np.ndarray
    counts: np.ndarray
    beta: np.ndarray
    alpha: np.ndarray
    field_steps: np.ndarray
    fields: np.ndarray  # [features, samples], bias removed
    loading: np.ndarray
    noise: np.ndarray
    prior: tuple[float, float, float, float]  # mean, variance, W, step

    def score(self, units: np.ndarray, features: np.ndarray) -> float:
        spikes = self.counts, self.beta, self.alpha, units
        return score(
            self.truth, *spikes, self.field_steps, self.fields, self.loading, self.noise, features, *self.prior
        )


def fit_fold(grid: recording.Grid, target: int, fold: int, folds: int) -> Fold:
    steps = len(grid.times)
    first, last = fold * steps // folds, (fold + 1) * steps // folds
    train = np.ones(steps, bool)
    train[first:last] = False
    x = grid.behavior[:, target]
    w = np.mean(np.diff(x)[train[1:] & train[:-1]] ** 2)
    beta, alpha = fit_units(x[train], np.ascontiguousarray(grid.counts[train].T), grid.step)

    trained = train[grid.field_steps]
    bias, loading, noise = np.zeros(0), np.zeros(0), np.zeros((0, 0))
    if grid.fields.size:
        design = np.column_stack([np.ones(trained.sum()), x[grid.field_steps[trained]]])
        bias, loading = np.linalg.solve(design.T @ design, design.T @ grid.fields[trained])
        residual = grid.fields[trained] - design @ np.stack([bias, loading])
        noise = residual.T @ residual / len(residual)
    return Fold(
        np.ascontiguousarray(x[first:last]),
        np.ascontiguousarray(grid.counts[first:last].T),
        beta,
        alpha,
        grid.field_steps[~trained] - first,
        np.ascontiguousarray((grid.fields[~trained] - bias).T),
        np.ascontiguousarray(loading),
        noise,
        (x[train].mean(), x[train].var(), w, grid.step),
    )


def cross_validate(
    grid: recording.Grid, channel_sets: Iterable[ChannelSet], folds: int = 20, threads: int = 2
) -> np.ndarray:
    """Mean correlation over folds, [set, target]. A set is (spike electrodes, field electrodes)."""
    columns = [
        (np.flatnonzero(np.isin(grid.unit_electrodes, spikes)), np.flatnonzero(np.isin(grid.field_electrodes, fields)))
        for spikes, fields in channel_sets
    ]

    def run(job: tuple[int, int]) -> list[float]:
        fold = fit_fold(grid, *job, folds)
        return [fold.score(*pair) for pair in columns]

    jobs = [(target, fold) for target in range(len(grid.targets)) for fold in range(folds)]
    with ThreadPoolExecutor(threads) as pool:
        scores = np.array(list(pool.map(run, jobs)))
    return scores.reshape(len(grid.targets), folds, -1).mean(1).T


def addition_sets(
    electrodes: np.ndarray, repeats: int, bases: Sequence[int] = (10, 20, 30), most: int = 30, seed: int = 0
) -> Iterator[tuple[RowKey, ChannelSet]]:
    rng = np.random.default_rng(seed)
    for adding in ("fields", "spikes"):
        for base in bases:
            for repeat in range(1, repeats + 1):
                fixed, growing = rng.permutation(electrodes)[:base], rng.permutation(electrodes)
                for added in range(most + 1):
                    pair = fixed, growing[:added]
                    yield (adding, base, repeat, added), pair if adding == "fields" else pair[::-1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    for name, default in dict(repeats=50, folds=20, threads=2).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    grid = recording.load(options.path)
    keys, sets = zip(*addition_sets(np.unique(grid.field_electrodes)[:40], options.repeats))
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["adding", "base", "repeat", "added", "target", "cc"])
    for key, row in zip(keys, cross_validate(grid, sets, options.folds, options.threads)):
        table.writerows([*key, target, f"{cc:.6f}"] for target, cc in zip(grid.targets, row))
