"""Decode with a `kernel` model of spikes and lfp in NumPy: each row of kernel values is one vectorised call."""

import argparse
import json
from pathlib import Path

import h5py
import numpy as np

from recording import EDGE, stream_times


def padded(trains: list[np.ndarray]) -> np.ndarray:
    """[train, spike]: ages as shares of the window, padded with 0, which adds nothing to any overlap."""
    ages = np.zeros((len(trains), max(map(len, trains))))
    for row, train in zip(ages, trains):
        row[: len(train)] = train
    return ages


def overlap(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.minimum(a[..., :, None], b[..., None, :]).sum(axis=(-2, -1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording")
    parser.add_argument("model", type=Path, help="fitted to both scales, without --delay")
    options = parser.parse_args()
    model = json.loads(options.model.read_text())
    step, spikes, fields = model["step"], model["kernel"]["spikes"], model["kernel"]["fields"]
    with h5py.File(options.recording, "r") as file:
        start, stop = file.attrs["start"], file.attrs["stop"]
        times, units = file["spikes/times"][:] - start, file["spikes/units"][:]
        names = list(file["spikes/names"].asstr()[:])
        trains = [np.sort(times[units == names.index(name)]) for name in spikes["names"]]
        group = file["lfp"]
        scale = group["scale"][:] if "scale" in group else group.attrs.get("scale", 1.0)
        lfp, at = (
            (group["values"][:].astype(float) * scale - fields["mean"]) / fields["sd"],
            stream_times(group) - start,
        )

    count, samples, length = len(model["centres"]), fields["samples"], spikes["steps"] * step
    centre_ages = padded([np.array(train) for centre in model["centres"] for train in centre["spikes"]])
    centre_ages = centre_ages.reshape(count, len(trains), -1)
    centre_norms = overlap(centre_ages, centre_ages)
    centre_lfp = np.array([centre["fields"] for centre in model["centres"]]).reshape(count, -1, samples)

    def kernel_row(ages: np.ndarray, window: np.ndarray) -> np.ndarray:
        spike_squares = centre_norms + overlap(ages, ages) - 2 * overlap(centre_ages, ages)
        difference = centre_lfp - window
        field_squares = np.einsum("jcs,jcs->jc", difference, difference) / samples
        spike_kernel = np.exp(-spike_squares / spikes["size"] ** 2).mean(axis=1)
        return spike_kernel * np.exp(-field_squares / fields["size"] ** 2).mean(axis=1)

    coefficients = np.array(model["coefficients"])
    print(",".join(["time", *model["states"]]))
    for end in step * np.arange(1, int((stop - start + EDGE) / step) + 1):
        edges = np.array([max(end - length, 0), end]) + EDGE
        recent = [train[slice(*np.searchsorted(train, edges))] for train in trains]
        ages = padded([np.clip((end - train) / length, 0, 1) for train in recent])
        first, last = np.searchsorted(at, np.array([max(end - fields["steps"] * step, 0), end]) + EDGE)
        latest = lfp[max(first, last - samples) : last]
        window = np.zeros((lfp.shape[1], samples))
        window[:, samples - len(latest) :] = latest.T
        row = kernel_row(ages, window)
        print(start + end, *(model["offset"] + coefficients @ row), sep=",")


if __name__ == "__main__":
    main()
