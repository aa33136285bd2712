"""Writes the MATLAB and NumPy files of this folder, which tests/cli/import_matlab.rs and import_npy.rs read.

SciPy writes levels 5 and 7. It cannot write 7.3, so h5py lays out the same variables as MATLAB does.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse

HERE = Path(__file__).parent
TIMES = [np.array([0.1, 0.5, 0.9]), np.array([]), np.array([0.25])]


def cell(elements: list[Any]) -> np.ndarray:
    array = np.empty(len(elements), dtype=object)
    for index, element in enumerate(elements):
        array[index] = element
    return array


def variables() -> dict[str, Any]:
    trials = [(0.0, 0.4, "left"), (0.5, 0.9, "right")]
    return {
        "units": cell(TIMES),
        "neuron": cell([{"name": n, "times": t} for n, t in zip("abc", TIMES)]),
        "lfp": np.arange(12, dtype=np.int16).reshape(4, 3),
        "binned": scipy.sparse.csc_matrix(np.array([[0, 2.0, 0], [1, 0, 3]])),
        "track": {"time": np.arange(3) / 2, "x": np.array([5.0, 6, 8]), "rate": 2.0},
        "trials": np.array(trials, [(f, object) for f in ("start", "stop", "side")]),
        "blocks": cell([np.eye(2), np.ones((3, 2))]),
        "cube": np.zeros((2, 2, 2)),
        "spectrum": np.array([1 + 2j, 3j]),
    }


def references(group: h5py.Group, name: str, elements: Any) -> h5py.Dataset:
    pool = group.file.require_group("#refs#")
    targets = [[store(pool, str(len(pool)), element).ref] for element in elements]
    return group.create_dataset(name, data=targets, dtype=h5py.ref_dtype)


def store(group: h5py.Group, name: str, value: Any) -> h5py.HLObject:
    kind = "double"
    if isinstance(value, dict):
        kind, node = "struct", group.create_group(name)
        for field, inner in value.items():
            store(node, field, inner)
    elif isinstance(value, str):
        codes = np.array([[ord(letter)] for letter in value], np.uint16)
        kind, node = "char", group.create_dataset(name, data=codes)
    elif scipy.sparse.issparse(value):
        node = group.create_group(name)
        node["data"], node["ir"], node["jc"] = value.data, value.indices, value.indptr
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    elif np.asarray(value).dtype.names:
        kind, node = "struct", group.create_group(name)
        for field in value.dtype.names:
            references(node, field, value[field])
    elif np.asarray(value).dtype == object:
        kind, node = "cell", references(group, name, value)
    elif np.size(value) == 0:
        node = group.create_dataset(name, data=np.array([1, 0], np.uint64))
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        node = group.create_dataset(name, data=np.atleast_2d(value).T)
        kind = "int16" if node.dtype == np.int16 else "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def write_v73(path: Path) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables().items():
            store(file, name, value)
        # Large enough to be left in the file, and a cell that holds itself.
        store(file, "long", np.arange(4200, dtype=np.int16).reshape(1400, 3))
        loop = file.create_dataset("loop", (1, 1), dtype=h5py.ref_dtype)
        loop[0, 0], loop.attrs["MATLAB_class"] = loop.ref, np.bytes_("cell")
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def main() -> None:
    scipy.io.savemat(HERE / "v5.mat", variables())
    scipy.io.savemat(HERE / "v7.mat", variables(), do_compression=True)
    write_v73(HERE / "v73.mat")
    matrix = np.arange(12).reshape(4, 3) - 2
    np.save(HERE / "rows.npy", matrix.astype("<i2"))
    np.save(HERE / "columns.npy", np.asfortranarray(matrix.astype(">f8")))
    with (HERE / "half.npy").open("wb") as file:
        np.lib.format.write_array(file, matrix.astype("<f2"), version=(2, 0))
    np.save(HERE / "pickled.npy", cell(TIMES))


if __name__ == "__main__":
    main()
