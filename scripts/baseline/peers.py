"""Cross-validate scikit-learn's ridge regression or XGBoost on a recording, and print a table like crossval's.

Both see square-rooted counts and the latest field sample over the last 10 steps, and the folds of `crossval --guard 0`.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits
from xgboost import XGBRegressor

from recording import Grid, load

HISTORY = 10  # steps, the present one included
PENALTIES = np.logspace(1, 6, 6)
VALIDATION = 0.2  # the last part of the training steps, which chooses the penalty


def inputs_of(grid: Grid) -> np.ndarray:
    """[steps, channels]. A feature holds its latest finite sample, and is NaN before the first."""
    held = np.full((len(grid.times), grid.fields.shape[1]), np.nan)
    for column, values in enumerate(grid.fields.T):
        finite = np.isfinite(values)
        latest = np.searchsorted(grid.field_steps[finite], np.arange(len(held)), side="right")
        held[:, column] = np.append(np.nan, values[finite])[latest]
    return np.hstack([np.sqrt(grid.counts), held])


def design(inputs: np.ndarray, train: np.ndarray) -> np.ndarray:
    """[steps, HISTORY * channels], standardised on the training steps. What is missing takes the mean."""
    known = np.ma.masked_invalid(inputs[train])
    mean, sd = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    scaled = np.nan_to_num((inputs - mean) / np.where(sd > 0, sd, np.inf)).astype(np.float32)
    padded = np.pad(scaled, ((HISTORY - 1, 0), (0, 0)))
    return np.hstack([padded[lag : lag + len(scaled)] for lag in range(HISTORY)])


def ridge(x: np.ndarray, y: np.ndarray, test: np.ndarray) -> np.ndarray:
    cut, targets = int(len(x) * (1 - VALIDATION)), y.shape[1]
    # One fit tries every penalty on a copy of each target, so that they share the Gram matrix.
    copies = np.tile(y, len(PENALTIES))
    trial = Ridge(alpha=np.repeat(PENALTIES, targets)).fit(x[:cut], copies[:cut])
    errors = ((trial.predict(x[cut:]) - copies[cut:]) ** 2).mean(axis=0).reshape(-1, targets)
    return Ridge(alpha=PENALTIES[errors.argmin(axis=0)]).fit(x, y).predict(test).reshape(-1, targets)


def boosted_trees(x: np.ndarray, y: np.ndarray, test: np.ndarray, threads: int) -> np.ndarray:
    model = XGBRegressor(n_estimators=200, max_depth=3, learning_rate=0.1, n_jobs=threads, random_state=0)
    return model.fit(x, y).predict(test).reshape(-1, y.shape[1])


def scores(truth: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """[targets, 2]: cc and r2."""
    cc = [np.corrcoef(a, b)[0, 1] for a, b in zip(truth.T, decoded.T)]
    return np.column_stack([cc, 1 - ((truth - decoded) ** 2).mean(axis=0) / truth.var(axis=0)])


def crossval(grid: Grid, decoder: str, folds: int, threads: int) -> np.ndarray:
    inputs, steps = inputs_of(grid), np.arange(len(grid.times))
    known = np.isfinite(grid.behavior).all(axis=1)
    results = []
    for fold in range(folds):
        inside = (steps >= fold * len(steps) // folds) & (steps < (fold + 1) * len(steps) // folds)
        train, test = known & ~inside, known & inside
        if train.any() and test.any():
            x = design(inputs, train)
            data = x[train], grid.behavior[train], x[test]
            decoded = ridge(*data) if decoder == "ridge" else boosted_trees(*data, threads)
            results.append(scores(grid.behavior[test], decoded))
    if not results:
        sys.exit("error: too little of the behavior is known to train on one fold and test on another")
    return np.nanmean(results, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording")
    parser.add_argument("--decoder", choices=["ridge", "xgboost"], required=True)
    parser.add_argument("--step", type=float, default=0.05, help="seconds")
    parser.add_argument("--span", type=float, nargs=2, metavar=("FROM", "TO"), help="default: the file's own")
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    grid = load(options.recording, options.step, options.span)
    with threadpool_limits(options.threads):
        table = crossval(grid, options.decoder, options.folds, options.threads)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["recording", "decoder", "target", "cc", "r2"])
    for target, row in zip(grid.targets, table):
        writer.writerow([Path(options.recording).stem, options.decoder, target, *row])


if __name__ == "__main__":
    main()
