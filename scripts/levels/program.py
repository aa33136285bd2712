"""Runs msdecode in a folder, and reads and writes its tables."""

import csv
import io
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Row = dict[str, str]


class Failed(Exception):
    """A command did not end well."""


@dataclass(frozen=True)
class Program:
    binary: Path
    folder: Path

    def run(self, line: str, files: Sequence[str] = ()) -> subprocess.CompletedProcess[str]:
        command = [str(self.binary), *line.split(), *files]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        if done.returncode != 0:
            raise Failed(f"`{line}` ended with {done.returncode}:\n{done.stderr[-600:]}")
        return done

    def table(self, line: str, files: Sequence[str] = ()) -> list[Row]:
        return list(csv.DictReader(io.StringIO(self.run(line, files).stdout)))

    def read(self, name: str) -> list[Row]:
        with (self.folder / name).open(newline="") as file:
            return list(csv.DictReader(file))

    def write(self, name: str, rows: list[Row]) -> None:
        with (self.folder / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
