"""Write a simulated reaching session of the size that Hsieh et al. 2019 analyse.

usage: make_session.py OUT.h5 [--electrodes 40] [--seconds 300] [--joints 7] [--seed 0]

Field noise is shared between electrodes and overlaps in time, as 300 ms windows every 50 ms make it.
"""

import argparse

import numpy as np
from scipy import signal

import recording

BANDS = ["theta", "alpha", "beta1", "beta2", "gamma1", "gamma2", "gamma3"]
STEP, FIELD_EVERY, WINDOW_SAMPLES = 0.01, 5, 6


def make(path: str, electrodes: int = 40, seconds: float = 300, joints: int = 7, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    steps = round(seconds / STEP)
    times = STEP * np.arange(1, steps + 1)
    smooth = signal.butter(2, 0.6, fs=1 / STEP, output="sos")
    drive = signal.sosfilt(smooth, rng.normal(size=(steps + 1000, joints + 2)), axis=0)[1000:]
    angles = drive @ (np.eye(joints + 2, joints) + 0.4 * rng.normal(size=(joints + 2, joints)))
    unit_angles = (angles - angles.mean(0)) / angles.std(0)

    tuning = 0.3 / np.sqrt(joints) * rng.normal(size=(joints, electrodes))
    counts = rng.poisson(rng.uniform(4, 40, electrodes) * np.exp(unit_angles @ tuning) * STEP)
    rows, units = np.nonzero(counts)
    rows, units = np.repeat(rows, counts[rows, units]), np.repeat(units, counts[rows, units])
    spike_times = times[rows] - STEP * rng.uniform(0.01, 0.99, len(rows))
    order = np.argsort(spike_times)

    sampled = slice(FIELD_EVERY - 1, None, FIELD_EVERY)
    samples, features = steps // FIELD_EVERY, electrodes * len(BANDS)
    noise = rng.normal(size=(samples, features)) + rng.normal(size=(samples, 12)) @ rng.normal(0, 0.3, (12, features))
    noise = signal.lfilter(np.ones(WINDOW_SAMPLES) / np.sqrt(WINDOW_SAMPLES), 1, noise, axis=0)
    loading = 0.15 / np.sqrt(joints) * rng.normal(size=(joints, features))
    fields = rng.uniform(2, 8, features) + 0.5 * (unit_angles[sampled] @ loading + noise)

    recording.write(
        path,
        start=0,
        stop=seconds,
        spikes=(
            spike_times[order],
            units[order].astype("i4"),
            [f"e{e}" for e in range(electrodes)],
            np.arange(electrodes),
        ),
        fields=dict(
            values=fields.astype("f4"),
            times=times[sampled],
            names=[f"e{e}.{band}" for e in range(electrodes) for band in BANDS],
            electrodes=np.repeat(np.arange(electrodes), len(BANDS)),
            bands=BANDS * electrodes,
        ),
        behavior=dict(
            values=rng.uniform(-40, 90, joints) + rng.uniform(5, 25, joints) * unit_angles,
            times=times,
            names=[f"joint{j + 1}" for j in range(joints)],
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    for name, default in dict(electrodes=40, seconds=300, joints=7, seed=0).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    make(**vars(parser.parse_args()))
