"""Small recordings whose activity has nothing to do with their behavior."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

STEP = 0.1
STEPS = 600
ELECTRODES = 6
BANDS = ["low", "high"]
DIRECTIONS = 8


@dataclass(frozen=True)
class Regime:
    name: str
    # The time constant of the behavior and of each channel's drift, in seconds.
    memory: float
    # The standard deviation of each column's rise over the recording, in units of its drift.
    trend: float


REGIMES = [Regime("0.5 s", 0.5, 0.0), Regime("10 s", 10.0, 0.0), Regime("trends", 0.5, 4.0)]


def wander(rng: np.random.Generator, regime: Regime, columns: int) -> np.ndarray:
    """Independent stationary AR(1) columns of unit variance, each plus a trend of its own."""
    kept = np.exp(-STEP / regime.memory)
    values = rng.standard_normal((STEPS, columns))
    values[1:] *= np.sqrt(1 - kept**2)
    for step in range(1, STEPS):
        values[step] += kept * values[step - 1]
    return values + np.outer(np.linspace(-0.5, 0.5, STEPS), regime.trend * rng.standard_normal(columns))


def add_stream(file: h5py.File, name: str, values: np.ndarray) -> h5py.Group:
    group = file.create_group(name)
    group["values"] = values.astype(np.float32)
    group.attrs["rate"] = 1 / STEP
    group.attrs["start"] = STEP
    return group


def add_activity(file: h5py.File, rng: np.random.Generator, drift: np.ndarray) -> None:
    counts = add_stream(file, "counts", rng.poisson(2 * np.exp(0.3 * drift[:, :ELECTRODES])))
    counts["electrodes"] = np.arange(ELECTRODES)
    levels = drift[:, ELECTRODES:]
    fields = add_stream(file, "fields", 0.5 * levels + rng.standard_normal(levels.shape))
    fields["electrodes"] = np.repeat(np.arange(ELECTRODES), len(BANDS))
    fields["bands"] = np.array(BANDS * ELECTRODES, dtype="S")


def write_unrelated(path: Path, rng: np.random.Generator, regime: Regime) -> None:
    drift = wander(rng, regime, 1 + ELECTRODES * (1 + len(BANDS)))
    with h5py.File(path, "w") as file:
        add_stream(file, "behavior", drift[:, :1])
        add_activity(file, rng, drift[:, 1:])


def write_reaches(path: Path, rng: np.random.Generator, regime: Regime, block: int) -> None:
    """72 trials of 0.8 s, in shuffled blocks of so many to one target. No channel is tuned."""
    order = np.repeat(rng.permutation(72 // block) % DIRECTIONS, block)
    angles = 2 * np.pi * order / DIRECTIONS
    starts = 0.5 + 0.8 * np.arange(len(order))
    with h5py.File(path, "w") as file:
        add_stream(file, "behavior", 0.01 * rng.standard_normal((STEPS, 2)))
        add_activity(file, rng, wander(rng, regime, ELECTRODES * (1 + len(BANDS))))
        file["trials/start"] = starts
        file["trials/stop"] = starts + 0.8
        file["trials/target"] = np.column_stack([np.cos(angles), np.sin(angles)])
