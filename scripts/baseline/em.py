"""Multiscale EM as a skilled Python user would write it: the speed baseline, and an oracle.

usage: em.py RECORDING.h5 START.json [--iterations 10] [--update expected|published] > MODEL.json
       em.py RECORDING.h5 START.json --make [--dimension 15] [--units 30] [--features 210] [--seconds 300]

--make writes a simulated recording and a rough model to start from. Z is diagonal and W is full.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # measured: a third faster than two threads

import argparse
import json
import sys
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from scipy import linalg

import recording

MODES = [(1.1, 0.17), (0.3, 1.0), (0.15, 2.5), (0.5, 0.5), (0.1, 4.0), (0.2, 1.7), (0.08, 6.0)]  # decay in s, Hz


@numba.njit(cache=True, fastmath=True)
def smooth(
    A: np.ndarray,
    W: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    beta: np.ndarray,
    alpha: np.ndarray,
    counts: np.ndarray,
    observed: np.ndarray,
    information: np.ndarray,
    evidence: np.ndarray,
    widen: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Smoothed means and covariances of steps 0..T, and the summed covariance of x(k) with x(k-1)."""
    steps, n = len(counts), len(A)
    x, P, predicted, inverse = (
        np.empty((steps + 1, n)),
        np.empty((steps + 1, n, n)),
        np.empty((steps, n, n)),
        np.empty((steps, n, n)),
    )
    x[0], P[0] = mean, covariance
    alpha_t = np.ascontiguousarray(alpha.T)
    for k in range(steps):
        prior = A @ x[k]
        predicted[k] = A @ P[k] @ A.T + W
        inverse[k] = np.linalg.inv(predicted[k])
        log_rate = beta + alpha @ prior
        if widen:
            log_rate += 0.5 * ((alpha @ predicted[k]) * alpha).sum(1)
        expected = np.exp(log_rate)
        precision, gradient = inverse[k] + (alpha_t * expected) @ alpha, alpha_t @ (counts[k] - expected)
        if observed[k] >= 0:
            precision += information
            gradient += evidence[observed[k]] - information @ prior
        P[k + 1] = np.linalg.inv(precision)
        x[k + 1] = prior + P[k + 1] @ gradient
    lagged = np.zeros((n, n))
    for k in range(steps - 1, -1, -1):
        gain = P[k] @ A.T @ inverse[k]
        x[k] += gain @ (x[k + 1] - A @ x[k])
        P[k] += gain @ (P[k + 1] - predicted[k]) @ gain.T
        lagged += P[k + 1] @ gain.T
    return x, P, lagged


def fit_units(
    beta: np.ndarray, alpha: np.ndarray, x: np.ndarray, P: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method on the expected Poisson log-likelihood, for all units at once. beta is per step."""
    steps, n = x.shape
    theta, design = np.column_stack([beta, alpha]), np.column_stack([np.ones(steps), x])
    flat, target = P.reshape(steps, -1), counts.T @ design
    second = np.einsum("ki,kj->kij", design, design)
    second[:, 1:, 1:] += P
    second = second.reshape(steps, -1)
    for _ in range(20):
        a = theta[:, 1:]
        expected = np.exp(design @ theta.T + 0.5 * flat @ np.einsum("ui,uj->iju", a, a).reshape(n * n, -1))
        gradient = target - expected.T @ design
        gradient[:, 1:] -= np.einsum("uij,uj->ui", (expected.T @ flat).reshape(-1, n, n), a)
        change = np.linalg.solve((expected.T @ second).reshape(-1, n + 1, n + 1), gradient[..., None])[..., 0]
        theta += change
        if np.abs(change).max() < 1e-4:
            break
    return theta[:, 0].copy(), theta[:, 1:].copy()


def iterate(model: dict[str, Any], grid: recording.Grid, widen: bool) -> None:
    (A, _, W), (mean, covariance), (_, beta, alpha), (_, bias, C, Z) = (
        [np.array(value) for value in model[part].values()] for part in ("dynamics", "initial", "spikes", "fields")
    )
    observed = np.full(len(grid.times), -1)
    observed[grid.field_steps] = np.arange(len(grid.field_steps))
    gain, beta = C / np.diag(Z)[:, None], beta + np.log(grid.step)
    fields = observed, C.T @ gain, (grid.fields - bias) @ gain
    x, P, lagged = smooth(A, W, mean, covariance, beta, alpha, grid.counts, *fields, widen)

    total = P.sum(0) + x.T @ x
    before, after = total - P[-1] - np.outer(x[-1], x[-1]), total - P[0] - np.outer(x[0], x[0])
    cross = lagged + x[1:].T @ x[:-1]
    A = np.linalg.solve(before, cross.T).T
    W = (after - A @ cross.T) / len(grid.times)

    design = np.column_stack([np.ones(len(grid.fields)), x[grid.field_steps + 1]])
    moment, joint = design.T @ design, design.T @ grid.fields
    moment[1:, 1:] += P[grid.field_steps + 1].sum(0)
    loading = np.linalg.solve(moment, joint)
    noise = ((grid.fields**2).sum(0) - (loading * joint).sum(0)) / len(design)
    beta, alpha = fit_units(beta, alpha, x[1:], P[1:], grid.counts)

    model["dynamics"].update(A=A, W=(W + W.T) / 2)
    model["initial"].update(mean=x[0], covariance=P[0])
    model["spikes"].update(beta=beta - np.log(grid.step), alpha=alpha)
    model["fields"].update(bias=loading[0], C=loading[1:].T, Z=np.diag(noise))


def make(
    path: str,
    start: str,
    dimension: int,
    units: int,
    features: int,
    seconds: float,
    seed: int,
    modes: Sequence[tuple[float, float]] = MODES,
    step: float = 0.01,
    every: int = 5,
) -> None:
    rng = np.random.default_rng(seed)
    poles = [np.exp(step * (2j * np.pi * hz - 1 / decay)) for decay, hz in modes[: dimension // 2]]
    A = linalg.block_diag(*[[[p.real, -p.imag], [p.imag, p.real]] for p in poles], *[[[0.98]]] * (dimension % 2))
    steps = round(seconds / step)
    x = rng.normal(size=(steps, dimension)) * np.sqrt(1 - np.diag(A @ A.T))
    for k in range(1, steps):
        x[k] += A @ x[k - 1]
    beta, alpha = np.log(rng.uniform(5, 30, units)), rng.normal(0, 0.7 / np.sqrt(dimension), (units, dimension))
    bias, C = rng.uniform(2, 8, features), rng.normal(0, 0.4 / np.sqrt(dimension), (features, dimension))
    fields = bias + x[every - 1 :: every] @ C.T + rng.normal(size=(steps // every, features))
    unit_names, feature_names = [f"u{i}" for i in range(units)], [f"f{i}" for i in range(features)]
    recording.write(
        path,
        start=0,
        stop=seconds,
        counts=dict(
            values=rng.poisson(np.exp(beta + x @ alpha.T) * step).astype("u1"),
            names=unit_names,
            rate=1 / step,
            start=step,
        ),
        fields=dict(
            values=fields.astype("f4"),
            names=feature_names,
            electrodes=np.arange(features),
            rate=1 / step / every,
            start=step * every,
        ),
        behavior=dict(values=x[:, :2], names=["a", "b"], rate=1 / step, start=step),
    )
    eye = np.eye(dimension)
    rough = dict(
        states=[f"z{i + 1}" for i in range(dimension)],
        dynamics=dict(A=0.97 * eye, offset=np.zeros(dimension), W=0.06 * eye),
        initial=dict(mean=np.zeros(dimension), covariance=eye),
        spikes=dict(names=unit_names, beta=beta, alpha=0.7 * alpha),
        fields=dict(names=feature_names, bias=bias, C=0.7 * C, Z=1.2 * np.eye(features)),
    )
    with open(start, "w") as file:
        json.dump(
            dict(format="msdecode-model", format_version=1, decoder="em", step=step, filters=[rough]),
            file,
            default=np.ndarray.tolist,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("start")
    parser.add_argument("--make", action="store_true")
    parser.add_argument("--update", choices=["expected", "published"], default="expected")
    for name, default in dict(iterations=10, dimension=15, units=30, features=210, seconds=300, seed=0).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    if options.make:
        make(
            options.path,
            options.start,
            options.dimension,
            options.units,
            options.features,
            options.seconds,
            options.seed,
        )
    else:
        with open(options.start) as file:
            document = json.load(file)
        grid = recording.load(options.path, document["step"])
        for _ in range(options.iterations):
            iterate(document["filters"][0], grid, options.update == "expected")
        document["update"] = options.update
        json.dump(document, sys.stdout, default=np.ndarray.tolist)
