"""Whether the new build takes up what the old one stored. All of it happens in the old one's folder."""

import resource
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial

from .builds import Build, Failed
from .cases import DECODERS, DESIGN
from .files import differences

Check = Callable[[], list[str]]

# One run of each kind that can be sharded, with flags that have an effect and flags that have none.
SHARDED = [
    f"sweep addition a.h5 {DESIGN} --added 2",
    f"sweep bands a.h5 {DESIGN} --added 2",
    f"sweep overlap a.h5 {DESIGN}",
    "sweep dropping a.h5 --folds 2",
    "sweep features a.h5 --folds 2 --decoder wiener --history 100ms",
    "sweep dimension latent.h5 --dimensions 2,3 --folds 2 --iterations 2 --dimension 5",
    "crossval a.h5 b.h5 --folds 2 --history 1s",
]


def checks(old: Build, new: Build) -> Iterator[tuple[str, Check]]:
    heir = Build(new.binary, old.folder)
    for decoder in [*DECODERS, "fit-kf"]:
        yield f"a stored {decoder} model", partial(model, heir, decoder)
    for line in SHARDED:
        yield f"shards of {line}", partial(shards, old, heir, line)
    yield "a stored journal", partial(journal, old, heir)
    yield "a stored checkpoint", partial(checkpoint, old, heir)


def compared(build: Build, expected: str, actual: str) -> list[str]:
    return differences(build.folder / expected, build.folder / actual)


def model(heir: Build, decoder: str) -> list[str]:
    data = "loop.h5" if decoder == "fit-kf" else "b.h5 --truth"
    heir.run(f"decode {data} --model {decoder}.json -o again.csv")
    return compared(heir, f"decode-{decoder}.csv", "again.csv")


def shards(old: Build, heir: Build, line: str) -> list[str]:
    """Two shards of the old build and one of the new make the table of one process."""
    old.run(f"{line} -o whole.csv")
    for index, build in enumerate([old, heir, old], start=1):
        build.run(f"{line} --shard {index}/3 -o part{index}.csv")
    heir.run("merge part1.csv part2.csv part3.csv -o merged.csv")
    return compared(old, "whole.csv", "merged.csv")


def journal(old: Build, heir: Build) -> list[str]:
    line = "sweep addition a.h5 b.h5 --folds 3 --repeats 20 --base 1,2 --added 4 --threads 1"
    old.run(f"{line} -o whole.csv")
    room = (old.folder / "whole.csv").stat().st_size * 3 // 4

    def fill_the_disk() -> None:
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    line += " -o resumed.csv"
    subprocess.run(old.command(line), cwd=old.folder, capture_output=True, preexec_fn=fill_the_disk)
    resume(heir, line)
    return compared(old, "whole.csv", "resumed.csv")


def checkpoint(old: Build, heir: Build) -> list[str]:
    line = "fit latent.h5 --decoder em --dimension 3 --iterations 60"
    old.run(f"{line} -o whole.json")
    line += " -o resumed.json"
    command = old.command(f"{line} --checkpoint-every 0")
    with subprocess.Popen(command, cwd=old.folder, stderr=subprocess.DEVNULL) as fit:
        while fit.poll() is None and not (old.folder / "resumed.json.checkpoint").exists():
            time.sleep(0.001)
        fit.kill()
    resume(heir, line)
    return compared(old, "whole.json", "resumed.json")


def resume(heir: Build, line: str) -> None:
    if "going on from" not in heir.run(line):
        raise Failed("the new build started afresh")
