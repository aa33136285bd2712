"""A binary, and the scratch folder in which it runs."""

import subprocess
from dataclasses import dataclass
from pathlib import Path


class Failed(Exception):
    """A command did not do what the comparison needs of it."""


@dataclass(frozen=True)
class Build:
    binary: Path
    folder: Path

    def command(self, line: str) -> list[str]:
        return [str(self.binary), *line.split()]

    def run(self, line: str) -> str:
        """Runs a command line, which may end in `> FILE`, and gives its notes."""
        line, _, output = line.partition(" > ")
        done = subprocess.run(self.command(line), cwd=self.folder, capture_output=True, text=True)
        if done.returncode != 0:
            errors = [said for said in done.stderr.splitlines() if not said.startswith("note: ")]
            raise Failed(f"the {self.folder.name} build ended with {done.returncode}: {' '.join(errors)}")
        if output:
            (self.folder / output).write_text(done.stdout, encoding="utf-8")
        return done.stderr


def outputs(line: str) -> list[str]:
    """The files of a command line that are compared: those that it writes, unless named by `--output`."""
    words = line.split()
    flags = {"-o", ">", "--save", "--traces", "--scores"} | ({"--truth"} if words[0] == "simulate" else set())
    return [name for flag, name in zip(words, words[1:]) if flag in flags]
