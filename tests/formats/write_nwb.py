"""Writes session.nwb with pynwb, and plain.h5 with h5py, beside this script."""

from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
from pynwb import NWBHDF5IO, NWBFile, TimeSeries  # type: ignore
from pynwb.behavior import Position, SpatialSeries  # type: ignore
from pynwb.ecephys import LFP, ElectricalSeries  # type: ignore

HERE = Path(__file__).parent
TIMES = np.arange(401) / 20
X = np.sin(TIMES)


def add_voltage(file: NWBFile) -> None:
    device = file.create_device(name="probe")
    group = file.create_electrode_group("shank", "", "M1", device)
    file.add_electrode_column("channel_name", "")
    for number, name in [(10, "AP0"), (11, "AP1"), (12, "AP2"), (13, "SY0")]:
        file.add_electrode(id=number, group=group, location="M1", channel_name=name)
    raw = ElectricalSeries(
        name="raw",
        data=(32768 + np.arange(60).reshape(20, 3)).astype("uint16"),
        electrodes=file.create_electrode_table_region([2, 3, 0], ""),
        conversion=0.25e-6,
        channel_conversion=[1.0, 1.0, 2.0],
        offset=-32768 * 0.25e-6,
        rate=30000.0,
        starting_time=1.5,
    )
    file.add_acquisition(raw)
    lfp = LFP()
    file.create_processing_module("ecephys", "").add(lfp)
    lfp.create_electrical_series(
        name="channels_first",
        data=np.arange(20, dtype="int16").reshape(2, 10),
        electrodes=file.create_electrode_table_region([0, 1], ""),
        conversion=1e-6,
        rate=1000.0,
    )


def add_behavior(file: NWBFile) -> None:
    hand = SpatialSeries(
        name="hand",
        data=np.c_[100 * X, TIMES],
        conversion=0.01,
        timestamps=TIMES,
        reference_frame="",
    )
    file.create_processing_module("behavior", "").add(Position(hand))
    file.add_acquisition(TimeSeries(name="emg", data=X, unit="mV", offset=2.0, timestamps=hand))


def add_tables(file: NWBFile) -> None:
    file.add_unit_column("quality", "")
    for number, quality, electrode, times in [
        (7, "good", 2, TIMES[X > 0.3]),
        (8, "noise", 1, np.array([1.0])),
        (9, "mua", 0, TIMES[X < -0.3]),
        (4, "good", 1, np.array([])),
    ]:
        file.add_unit(id=number, quality=quality, electrodes=[electrode], spike_times=times)
    file.add_trial_column("side", "")
    file.add_trial(1.0, 2.0, side="left", tags=["a", "b"])
    file.add_trial(3.0, 4.5, side="right", tags=[])


def write_nwb() -> None:
    file = NWBFile("", "session", datetime(2020, 1, 1, tzinfo=UTC))
    add_voltage(file)
    add_behavior(file)
    add_tables(file)
    with NWBHDF5IO(HERE / "session.nwb", "w") as io:
        io.write(file, cache_spec=False)


def write_plain() -> None:
    with h5py.File(HERE / "plain.h5", "w") as file:
        file["rig/voltage"] = np.arange(20, dtype=">i2").reshape(2, 10)
        file["rig/loop"] = h5py.SoftLink("/rig")
        file["rig/lost"] = h5py.SoftLink("/nowhere")
        file["sorted/unit2"] = [0.5, 1.5]
        file["sorted/unit10"] = [0.25]
        ragged = file.create_dataset("ragged", (2,), h5py.vlen_dtype("float32"))
        ragged[0], ragged[1] = [0.5, 1.5], [0.25]
        file["records"] = np.array([(0.5, 3), (1.5, 4)], [("time", "f8"), ("x", "i2")])
        file.create_dataset("unwritten", (10**9,), "f8", chunks=(1000,))
        packed = file.create_dataset("packed", (4,), "i2", compression=32015, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0,), bytes(8))


if __name__ == "__main__":
    write_nwb()
    write_plain()
