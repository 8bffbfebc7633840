"""A fault whose place is known, and the saved run of the tests that it fails."""

import gzip
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

DEFAULT_CACHE = Path.home() / ".cache" / "pathcov-triage"


@dataclass
class Case:
    name: str
    crate: str
    held_out: bool
    file: str
    lines: list[int]
    change: str

    def save(self, folder: Path) -> None:
        (folder / f"{self.name}.json").write_text(json.dumps(asdict(self)))


def cases_in(folder: Path) -> list[Case]:
    return [Case(**json.loads(path.read_text())) for path in sorted(folder.glob("*.json"))]


def read_run(path: Path) -> Any:
    return json.loads(gzip.decompress(path.read_bytes()))["run"]
