"""The `cargo-pathcov` binary that a script tries, and the runs that it saves."""

import argparse
import gzip
import json
import re
import subprocess
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parent.parent


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--binary", type=Path, help="cargo-pathcov [default: build the release one]")


def binary(given: Path | None) -> Path:
    """The binary that `--binary` names, or else a fresh release build."""
    if given:
        return given.resolve()
    command = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
    build = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, text=True, check=True)
    messages = map(json.loads, build.stdout.splitlines())
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def saved_run(file: Path) -> Any:
    """What `--save-run` wrote."""
    return json.loads(gzip.decompress(file.read_bytes()))["run"]


def kind_of(reason: str) -> str:
    """A reason without its line, so that equal causes add up."""
    return re.sub(r" (at|on|after) line \d+", "", reason)
