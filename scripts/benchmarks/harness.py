"""Runs whole processes and measures their wall time and peak memory."""

import os
import resource
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parent.parent
BASELINE = SCRIPTS / "baseline"
RUNS = 5

# Tuning left in the caller's shell would change what is being compared.
BASELINE_UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "OPENBLAS_NUM_THREADS")
OURS_UNSET = ("MSDECODE_SIMD",)

Argument = str | int | float | Path


class BenchmarkError(Exception):
    """A command failed or gave a wrong result, so its time means nothing."""


@dataclass(frozen=True)
class Measurement:
    seconds: float  # the median of the runs
    peak_bytes: int  # the largest of the runs
    runs: int
    # A child's ru_maxrss starts at its parent's size, so of a smaller child it is only an upper bound.
    peak_is_bound: bool


@dataclass(frozen=True)
class Bench:
    """The settings of one run of scripts/bench. Hashable, so that `functools.cache` can share measurements."""

    binary: Path
    folder: Path  # inputs and outputs
    threads: int
    with_baseline: bool
    recording: Path | None  # the user's own, for the benchmark that takes one
    step: float  # seconds, for the same

    def ours(
        self, *arguments: Argument, stdout: Path | None = None, env: Mapping[str, str] | None = None, runs: int = RUNS
    ) -> Measurement:
        """Measures `msdecode ARGUMENTS --threads N --quiet`."""
        command = [self.binary, *arguments, "--threads", str(self.threads), "--quiet"]
        environment = _environment_without(OURS_UNSET) | dict(env or {})
        return measure(command, environment, stdout, runs)

    def baseline(
        self, script: str, *arguments: Argument, stdout: Path | None = None, runs: int = 1, group: str = ""
    ) -> Measurement:
        """Measures a script of scripts/baseline, in this environment or that of another group of requirements.

        Not all of them take --threads, so the caller passes it.
        """
        python = self.folder.parent / "venv" / group / "bin" / "python" if group else sys.executable
        environment = _environment_without(BASELINE_UNSET) | {"NUMBA_CACHE_DIR": str(self.folder / "numba")}
        return measure([python, BASELINE / script, *arguments], environment, stdout, runs)

    def input(self, name: str, script: str, *arguments: Argument) -> Path:
        """The file that the baseline's `SCRIPT FILE ARGUMENTS` writes, made again only when the recipe changes."""
        path, stamp = self.folder / name, self.folder / f"{name}.recipe"
        recipe = f"{arguments}\n{(BASELINE / script).read_text()}{(BASELINE / 'recording.py').read_text()}"
        if not (path.exists() and stamp.exists() and stamp.read_text() == recipe):
            # The stamp is written last, so that a half-written input is never reused.
            stamp.unlink(missing_ok=True)
            self.baseline(script, path, *arguments)
            stamp.write_text(recipe)
        return path


def measure(
    command: Sequence[Argument], env: Mapping[str, str], stdout: Path | None, runs: int, label: str = ""
) -> Measurement:
    words = [str(word) for word in command]
    brief = shlex.join(word.name if isinstance(word, Path) else str(word) for word in [Path(words[0]), *command[1:]])
    label = label or f"running {brief}"
    print(f"  {label}" + (f" ({runs} times)" if runs > 1 else ""), file=sys.stderr, flush=True)
    times, peaks = zip(*(_run_once(words, env, stdout) for _ in range(runs)))
    own_peak = _peak_bytes(resource.getrusage(resource.RUSAGE_SELF))
    return Measurement(statistics.median(times), max(peaks), runs, max(peaks) <= own_peak)


def _run_once(words: list[str], env: Mapping[str, str], stdout: Path | None) -> tuple[float, int]:
    with open(stdout or os.devnull, "wb") as output:
        start = time.perf_counter()
        try:
            child = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, env=env)
        except OSError as error:
            raise BenchmarkError(f"cannot run {words[0]}: {error.strerror}") from error
        # wait4 reports on this child alone; RUSAGE_CHILDREN would give the largest of all so far.
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    child.returncode = code = os.waitstatus_to_exitcode(status)
    if code != 0:
        ending = f"exited with status {code}" if code > 0 else f"was killed by signal {-code}"
        raise BenchmarkError(f"{shlex.join(words)} {ending}")
    return seconds, _peak_bytes(usage)


def _peak_bytes(usage: resource.struct_rusage) -> int:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _environment_without(names: Sequence[str]) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name not in names}
