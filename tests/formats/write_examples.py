"""Runs the Python example of docs/import.md, and lays out the same data as its MATLAB example would."""

from contextlib import chdir
from pathlib import Path

import h5py
import numpy as np

HERE = Path(__file__).resolve().parent
TIMES = np.array([0.01, 0.02, 0.035])
UNITS = np.array([1, 0, 1])
POSITION = np.arange(6.0).reshape(3, 2)


def from_python() -> None:
    page = (HERE / "../../docs/import.md").read_text(encoding="utf-8")
    section = page.split("## Writing a recording")[1]
    code = section.split("```python")[1].split("```")[0]
    with chdir(HERE):
        exec(code, {"spike_times": TIMES, "spike_units": UNITS, "position": POSITION})
        Path("day1.h5").replace("example-python.h5")


def from_matlab() -> None:
    """Every array has two axes, which h5write reverses, and every number is a double."""
    arrays: dict[str, np.ndarray] = {
        "spikes/times": TIMES[:, None],
        "spikes/units": UNITS[None, :].astype(float),
        "behavior/values": POSITION.T,
        "behavior/names": np.array([["x", "y"]], h5py.string_dtype()),
    }
    with h5py.File(HERE / "example-matlab.h5", "w") as file:
        for name, value in arrays.items():
            file[name] = value.T
        file["behavior"].attrs.update(rate=[50.0], start=[0.0])


if __name__ == "__main__":
    from_python()
    from_matlab()
