"""The default preprocessing chain in SciPy: the speed baseline, and an oracle.

usage: preprocess.py WIDEBAND.h5 OUT.h5 [--threads 2]
       preprocess.py WIDEBAND.h5 --make [--channels 96] [--seconds 60]     (writes a simulated input)
"""

import argparse
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
from scipy import fft, signal

import recording

BANDS = dict(
    theta=(4, 8), alpha=(8, 12), beta1=(12, 24), beta2=(24, 34), gamma1=(34, 55), gamma2=(65, 95), gamma3=(130, 170)
)
LFP_RATE, WINDOW, HOP = 1000, 300, 50
THRESHOLD_SD, CALIBRATION_SECONDS, DEAD_SECONDS = 3.5, 60, 0.001


def causal(sos: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Filter as if the first sample had been there for ever, so that an offset makes no transient."""
    return signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos) * x[0])[0]


def crossings(x: np.ndarray, rate: float) -> np.ndarray:
    x = causal(signal.butter(3, (300, 6600), "bandpass", fs=rate, output="sos"), x)
    calibration = x[: round(CALIBRATION_SECONDS * rate)]
    below = x < calibration.mean() - THRESHOLD_SD * calibration.std()
    kept = []
    free_from: int | np.integer = 0
    for sample in np.flatnonzero(below[1:] & ~below[:-1]) + 1:
        if sample >= free_from:
            kept.append(sample)
            free_from = sample + round(DEAD_SECONDS * rate)
    return np.array(kept, int)


def lfp(x: np.ndarray, rate: float) -> np.ndarray:
    return causal(signal.butter(4, 400, fs=rate, output="sos"), x)[:: round(rate / LFP_RATE)].copy()


def log_power(x: np.ndarray) -> np.ndarray:
    """Natural log of the mean one-sided density (uV^2/Hz) over the bins with low <= f < high: [window, band]."""
    windows = np.lib.stride_tricks.sliding_window_view(x, WINDOW)[::HOP]
    taper = signal.get_window("hann", WINDOW)
    spectrum = fft.rfft((windows - windows.mean(1, keepdims=True)) * taper)
    density = 2 * (spectrum.real**2 + spectrum.imag**2) / (LFP_RATE * taper @ taper)
    f = np.arange(density.shape[1]) * LFP_RATE / WINDOW
    return np.log(np.column_stack([density[:, (f >= low) & (f < high)].mean(1) for low, high in BANDS.values()]))


def run(source: str, target: str, threads: int) -> None:
    with h5py.File(source, "r") as file:
        stream = file["wideband"]
        raw, rate, start, scale = stream["values"][:], *(stream.attrs[key] for key in ("rate", "start", "scale"))
    channels = raw.shape[1]
    by_channel = np.empty(raw.shape[::-1], raw.dtype)

    def transpose(first: int) -> None:
        by_channel[:, first : first + 2048] = raw[first : first + 2048].T

    def one(row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = row * scale
        return crossings(x, rate), lfp(x, rate)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(transpose, range(0, len(raw), 2048)))
        events, rows = zip(*pool.map(one, by_channel))
        slow = np.array(rows)
        power = np.hstack(list(pool.map(log_power, slow - slow.mean(0))))
    times = start + np.concatenate(events) / rate
    units = np.repeat(np.arange(channels), [len(e) for e in events])
    order = np.argsort(times, kind="stable")
    recording.write(
        target,
        start=start,
        stop=start + len(raw) / rate,
        spikes=(times[order], units[order], [f"e{e}" for e in range(channels)], np.arange(channels)),
        fields=dict(
            values=power.astype("f4"),
            times=start + (WINDOW - 1 + HOP * np.arange(len(power))) / LFP_RATE,
            names=[f"e{e}.{band}" for e in range(channels) for band in BANDS],
            electrodes=np.repeat(np.arange(channels), len(BANDS)),
            bands=list(BANDS) * channels,
        ),
    )


def make(path: str, channels: int, seconds: int, seed: int = 0, rate: int = 30000, scale: float = 0.25) -> None:
    rng = np.random.default_rng(seed)
    samples = seconds * rate
    t = np.arange(48) / rate
    spike = -np.exp(-(((t - 4e-4) / 1.2e-4) ** 2)) + 0.35 * np.exp(-(((t - 8e-4) / 2.5e-4) ** 2))

    def brown() -> np.ndarray:
        return signal.lfilter([3.0], [1, -0.999], rng.standard_normal(samples, "f4"))

    common, raw = brown() + 20 * np.sin(2 * np.pi * 60 * np.arange(samples) / rate), np.empty((channels, samples), "i2")
    for row in raw:
        x = common + brown() + 10 * rng.standard_normal(samples, "f4") + rng.uniform(-500, 500)
        starts = rng.integers(0, samples - len(spike), round(seconds * rng.uniform(5, 40)))
        np.add.at(
            x, starts[:, None] + np.arange(len(spike)), np.outer(np.full(len(starts), rng.uniform(60, 160)), spike)
        )
        row[:] = np.round(x / scale)
    with h5py.File(path, "w") as file:
        file.attrs.update(format="msdecode-recording", format_version=1)
        stream = file.create_group("wideband")
        stream["values"] = raw.T
        stream.attrs.update(rate=float(rate), start=0.0, scale=scale)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("target", nargs="?")
    parser.add_argument("--make", action="store_true")
    for name, default in dict(threads=2, channels=96, seconds=60, seed=0).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    if options.make:
        make(options.source, options.channels, options.seconds, options.seed)
    else:
        run(options.source, options.target, options.threads)
