"""Runs two builds of msdecode on the same inputs, and lists where their results differ by more than 1e-9."""

import argparse
import os
import shutil
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from . import cases, stored
from .builds import Build, Failed, outputs
from .files import differences

ROOT = Path(__file__).resolve().parents[2]


def binary(text: str) -> Path:
    found = shutil.which(text)
    if found is None:
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(found).resolve()


def set_up(program: Path, folder: Path, data: Path | None) -> Build:
    folder.mkdir()
    (folder / "formats").symlink_to(ROOT / "tests" / "formats")
    if data:
        (folder / "data").symlink_to(data)
    return Build(program, folder)


def run_both(old: Build, new: Build, line: str) -> list[str]:
    """Each build reads what it wrote itself, so a difference shows first where it arises."""
    old.run(line)
    new.run(line)
    return [f"{name}: {text}" for name in outputs(line) for text in differences(old.folder / name, new.folder / name)]


def judge(title: str, check: stored.Check) -> str:
    try:
        found = check()
        verdict = "agree" if not found else "differ as expected" if cases.may_differ(title) else "differ"
    except (Failed, OSError) as error:
        found = [str(error)]
        verdict = "fail"
    if found:
        more = [f"and {len(found) - 3} more"] if len(found) > 3 else []
        print(f"{verdict}: {title}", *found[:3], *more, sep="\n    ", flush=True)
    return verdict


def compare(old: Build, new: Build, with_real: bool) -> Counter[str]:
    lines = [*cases.simulated(), *(cases.real() if with_real else [])]
    checks: list[tuple[str, stored.Check]] = [(line, partial(run_both, old, new, line)) for line in lines]
    checks.extend(stored.checks(old, new))
    return Counter(judge(title, check) for title, check in checks)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    parser.add_argument("old", type=binary, metavar="OLD_BINARY")
    parser.add_argument("new", type=binary, metavar="NEW_BINARY")
    parser.add_argument("--keep", action="store_true", help="leave the files of both builds, and say where")
    arguments = parser.parse_args()
    shared = os.environ.get("MSDECODE_TEST_DATA")
    data = Path(shared).resolve() / "data" if shared else None
    if data is None:
        print("MSDECODE_TEST_DATA is not set, so no real recording is used")

    scratch = Path(tempfile.mkdtemp(prefix="msdecode-compare-"))
    try:
        old = set_up(arguments.old, scratch / "old", data)
        new = set_up(arguments.new, scratch / "new", data)
        verdicts = compare(old, new, data is not None)
    finally:
        if arguments.keep:
            print(f"The files are in {scratch}")
        else:
            shutil.rmtree(scratch)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))
    return 1 if verdicts["differ"] or verdicts["fail"] else 0


if __name__ == "__main__":
    sys.exit(main())
