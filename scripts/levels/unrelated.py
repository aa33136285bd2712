"""The tests that take recordings, on ones in which there is nothing to find."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from . import recordings
from .program import Program, Row
from .rates import Rate, Rates, rate, worst
from .recordings import Regime

# Recordings in one test across recordings.
STUDY = 8
ADDING = "--base 2 --added 2 --repeats 6 --pool 6"


class Nulls:
    """The recordings of one regime, made when they are first needed."""

    def __init__(self, program: Program, regime: Regime, count: int, seed: int) -> None:
        self.program = program
        self.regime = regime
        self.count = count
        self.seed = seed

    def rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, recordings.REGIMES.index(self.regime), purpose])

    @cached_property
    def files(self) -> list[str]:
        """Also writes train.h5, which is not among them."""
        rng = self.rng(0)
        names = [f"r{index:05}.h5" for index in range(self.count)]
        for name in ["train.h5", *names]:
            recordings.write_unrelated(self.program.folder / name, rng, self.regime)
        return names

    @cached_property
    def guards(self) -> dict[str, list[str]]:
        """The recordings by their flag: `--guard auto` where a note of `crossval` asks for it."""
        notes = self.program.run("crossval --folds 10 --decoder msf", self.files).stderr.splitlines()
        asking = "\n".join(note for note in notes if "--guard auto" in note)
        groups: dict[str, list[str]] = {}
        for name in self.files:
            groups.setdefault("--guard auto" if name in asking else "", []).append(name)
        return groups

    def rows(self, line: str) -> list[Row]:
        rows = []
        for guard, files in self.guards.items():
            rows += self.program.table(f"{line} -q --folds 10 {guard}", files)
        return rows

    def summary(self, line: str) -> list[Row]:
        """What `summarize` says of each recording alone."""
        rows = []
        for guard, files in self.guards.items():
            self.program.run(f"{line} -q --folds 10 {guard} -o table.csv", files)
            rows += self.program.table("summarize table.csv -q --by recording")
        return rows


def summarized(title: str, line: str) -> Callable[[Nulls], Rates]:
    return lambda nulls: {title: worst(nulls.summary(line))}


def overlap(nulls: Nulls) -> Rates:
    rows = nulls.summary("sweep overlap --base 2 --repeats 4 --pool 3 --tolerance 1")
    return {
        "`sweep overlap`, gain": worst([row for row in rows if row["versus"] != "overlapping"]),
        "`sweep overlap`, pool against pool": worst([row for row in rows if row["versus"] == "overlapping"]),
    }


def chance(nulls: Nulls) -> Rates:
    return {"`crossval --chance`": rate(nulls.rows("crossval --decoder msf --chance 19"))}


def across(nulls: Nulls) -> Rates:
    """Studies are drawn from one pool of recordings. Each is named as a target, to be summarized apart."""
    scores: dict[str, list[Row]] = {}
    for row in nulls.rows("crossval"):
        scores.setdefault(row["recording"], []).append(row)
    rng = nulls.rng(1)
    names = sorted(scores)
    rows = []
    for study in range(2 * nulls.count):
        for name in rng.choice(names, STUDY, replace=False):
            rows += [row | {"target": f"study{study}"} for row in scores[name]]
    nulls.program.write("studies.csv", rows)
    summary = nulls.program.table("summarize studies.csv -q --by target")
    columns = ["p", "p_wilcoxon", "p_ks"]
    return {f"across {STUDY} recordings, `{column}`": worst(summary, column) for column in columns}


def tuning(nulls: Nulls) -> Rates:
    """Every channel is a null of its own, so fewer recordings are needed."""
    rng = nulls.rng(2)
    names = [f"reaches{index}.h5" for index in range(max(nulls.count // 8, 1))]
    rates = {}
    for order, block in [("random order", 1), ("blocks of 3", 3)]:
        for name in names:
            recordings.write_reaches(nulls.program.folder / name, rng, nulls.regime, block)
        rates[f"`tuning`, targets in {order}"] = rate(nulls.program.table("tuning -q", names))
    return rates


def modes(nulls: Nulls) -> Rates:
    files = nulls.files
    nulls.program.run("fit train.h5 -q --decoder em --dimension 2 --iterations 5 -o latent.json")
    above = 0
    for name in files:
        row = nulls.program.table("modes latent.json -q --threads 1", [name])[0]
        above += float(row["behavior_cc_all"]) > float(row["behavior_cc_all_chance"])
    return {"`modes`, behavior above its chance level": Rate(above, len(files))}


TESTS: dict[str, Callable[[Nulls], Rates]] = {
    "addition": summarized("`sweep addition`", f"sweep addition {ADDING}"),
    "bands": summarized("`sweep bands`", f"sweep bands {ADDING} --combinations each"),
    "overlap": overlap,
    "dropping": summarized("`sweep dropping`", "sweep dropping --dropping both --dropped 0,2"),
    "features": summarized("`sweep features`", "sweep features --lags 0"),
    "crossval": summarized("`crossval -o`", "crossval"),
    "per-fold": summarized("`crossval --per-fold`", "crossval --per-fold"),
    "train": summarized("`crossval --train`", "crossval --train train.h5"),
    "chance": chance,
    "across": across,
    "tuning": tuning,
    "modes": modes,
}
