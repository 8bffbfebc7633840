"""Faults whose places are known, and the saved run of the tests that they fail."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import published


@dataclass
class Fault:
    file: str
    lines: list[int]
    # A mutant's line as it reads, or a real bug in words.
    change: str


@dataclass
class Case:
    name: str
    crate: str
    held_out: bool
    faults: list[Fault]

    def save(self, folder: Path) -> None:
        (folder / f"{self.name}.json").write_text(json.dumps(asdict(self)))

    def run_in(self, folder: Path) -> Path:
        return folder / f"{self.name}.pathcov"


class Window(NamedTuple):
    file: str
    first: int
    last: int

    def holds(self, file: str, lines: list[int]) -> bool:
        return file == self.file and any(self.first <= line <= self.last for line in lines)


def cases_in(folder: Path) -> list[Case]:
    saved = (json.loads(path.read_text()) for path in sorted(folder.glob("*.json")))
    return [Case(**case | {"faults": [Fault(**fault) for fault in case["faults"]]}) for case in saved]


def cache(name: str) -> Path:
    folder = published.cache() / "triage" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def experiment_of(case: Case, kind: str) -> Path:
    """The case's run with the experiment of `triage --mutants` in it."""
    return case.run_in(cache(f"{kind}-experiments"))
