"""Read and write msdecode's HDF5 recording, and put a recording on the step grid."""

from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

EDGE = 1e-6  # seconds: a time this close after a step's end still belongs to that step

Spikes = tuple[np.ndarray, np.ndarray, list[str], np.ndarray]


@dataclass
class Grid:
    """A recording on steps of equal length. Row k is the step that ends at times[k]."""

    step: float
    times: np.ndarray  # [steps]
    counts: np.ndarray  # [steps, units]
    unit_electrodes: np.ndarray  # [units]
    field_steps: np.ndarray  # [samples], the row that each field sample falls in
    fields: np.ndarray  # [samples, features]
    field_electrodes: np.ndarray  # [features]
    behavior: np.ndarray  # [steps, targets]
    targets: list[str]


def write(path: str, *, start: float, stop: float, spikes: Spikes | None = None, **streams: dict[str, Any]) -> None:
    """spikes: (times, units, names, electrodes). A stream is a dict of datasets; scalars become attributes."""
    with h5py.File(path, "w") as file:
        file.attrs.update(format="msdecode-recording", format_version=1, start=float(start), stop=float(stop))
        if spikes is not None:
            streams["spikes"] = dict(zip(("times", "units", "names", "electrodes"), spikes))
        for name, stream in streams.items():
            group = file.create_group(name)
            for key, value in stream.items():
                if value is None:
                    continue
                if np.isscalar(value):
                    group.attrs[key] = value
                elif np.asarray(value).dtype.kind in "UO":
                    group.create_dataset(key, data=list(value), dtype=h5py.string_dtype())
                else:
                    large = np.size(value) > 4096
                    group.create_dataset(key, data=value, compression="gzip" if large else None, shuffle=large)


def stream_times(group: h5py.Group) -> np.ndarray:
    if "times" in group:
        return group["times"][:]
    return group.attrs["start"] + np.arange(len(group["values"])) / group.attrs["rate"]


def load(path: str, step: float = 0.01, span: tuple[float, float] | None = None) -> Grid:
    with h5py.File(path, "r") as file:
        start, stop = span or (file.attrs["start"], file.attrs["stop"])
        steps = int((stop - start + EDGE) / step)
        times = start + step * np.arange(1, steps + 1)

        def row(t: np.ndarray) -> np.ndarray:
            return np.ceil((t - start - EDGE) / step).astype(np.int64) - 1

        counts, unit_electrodes = np.zeros((steps, 0)), np.zeros(0, int)
        if "spikes" in file:
            spikes = file["spikes"]
            rows, units = row(spikes["times"][:]), spikes["units"][:]
            inside = (rows >= 0) & (rows < steps)
            counts = np.zeros((steps, len(spikes["names"])))
            np.add.at(counts, (rows[inside], units[inside]), 1)
            unit_electrodes = spikes["electrodes"][:] if "electrodes" in spikes else np.arange(counts.shape[1])
        elif "counts" in file:
            rows = row(stream_times(file["counts"]))
            inside = (rows >= 0) & (rows < steps)
            counts = np.zeros((steps, file["counts/values"].shape[1]))
            np.add.at(counts, rows[inside], file["counts/values"][:][inside])
            unit_electrodes = np.arange(counts.shape[1])

        field_steps, fields, field_electrodes = np.zeros(0, int), np.zeros((0, 0)), np.zeros(0, int)
        if "fields" in file:
            rows = row(stream_times(file["fields"]))
            inside = (rows >= 0) & (rows < steps)
            field_steps, fields = rows[inside], file["fields/values"][:][inside].astype(float)
            named = "electrodes" in file["fields"]
            field_electrodes = file["fields/electrodes"][:] if named else np.arange(fields.shape[1])

        at, values = stream_times(file["behavior"]), file["behavior/values"][:].astype(float)
        behavior = np.column_stack([np.interp(times, at, column) for column in values.T])
        after = np.clip(np.searchsorted(at, times - EDGE), 1, len(at) - 1)
        in_gap = (at[after] - at[after - 1] > 5 * np.median(np.diff(at)) + EDGE) & (at[after] > times + EDGE)
        behavior[in_gap] = np.nan
        targets = list(file["behavior/names"].asstr()[:])
    return Grid(step, times, counts, unit_electrodes, field_steps, fields, field_electrodes, behavior, targets)
