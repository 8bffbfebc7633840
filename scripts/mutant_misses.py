#!/usr/bin/env python3
"""Runs `cargo pathcov --mutants` on published crates, and prints a random draw of the misses that it shows.

Each miss comes with its code, so that a reader can judge whether a test worth keeping could catch it.
"""

import argparse
import json
import os
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import crates
import product
from crates import Crate

# A workspace that rebuilds in seconds, which ripgrep does not.
CSV = Crate("csv", "1.3.1", "workspace of two crates", doctests=False, members=(("csv-core", "0.1.12"),))
DEFAULT_CRATES = [
    *("shlex", "json", "xmlparser", "pico-args", "lexopt", "heck", "fixedbitset", "slab", "vec_map"),
    *("csv", "semver", "strsim", "mini-redis"),
]
# These leave out the tests that fail without a mutant, which would hide what a mutant does to `cargo test`.
PASSING_TESTS = {"mini-redis": ["--tests", "--", "--skip", "key_value_timeout"], "csv": ["--lib"]}
STATUSES = ["caught", "timeout", "missed", "unreached", "equivalent", "untested"]

# An entry of the list `mutants` in the JSON report.
Mutant = dict[str, Any]


def add_options(parser: argparse.ArgumentParser) -> None:
    """Adds the options that `mutation_report` and a random draw need."""
    parser.add_argument("--seed", type=int, default=1, help="of the random draw [default: 1]")
    parser.add_argument("--reuse", action="store_true", help="take the reports that an earlier run has left")
    product.add_option(parser)


def named(names: list[str]) -> list[Crate]:
    return [CSV if name == CSV.name else crates.named([name])[0] for name in names]


def test_selection(crate: Crate) -> list[str]:
    return PASSING_TESTS.get(crate.name, [] if crate.doctests else ["--tests"])


def mutation_report(crate: Crate, binary: Path, reuse: bool) -> Any:
    """Returns the JSON report of `--mutants`, and keeps it beside the crate."""
    file = crate.record("mutants.json")
    if not (reuse and file.exists()):
        print(f"mutating {crate}", file=sys.stderr)
        run = subprocess.run(
            [str(binary), "pathcov", "--mutants", "--json", *test_selection(crate)],
            cwd=crate.folder,
            env=os.environ | {"CARGO_TARGET_DIR": str(crates.target_folder()), "CARGO_INCREMENTAL": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
        if run.returncode != 0:
            raise SystemExit(f"{run.stderr[-5000:]}\n{crate}: cargo pathcov exited with {run.returncode}")
        file.write_text(run.stdout, encoding="utf-8")
    return json.loads(file.read_text(encoding="utf-8"))


def print_miss(number: int, crate: Crate, miss: Mutant, context: int) -> None:
    print(f"\n## {number}. {crate.name} {miss['file']}:{miss['line']} {miss['function']} ({miss['kind']})")
    print(f"{miss['description']}: {miss['why']}")
    lines = (crate.folder / miss["file"]).read_text(encoding="utf-8").split("\n")
    for line in range(max(miss["line"] - context, 1), min(miss["line"] + context, len(lines)) + 1):
        print(">" if line == miss["line"] else " ", lines[line - 1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("crates", nargs="*", default=DEFAULT_CRATES, help="[default: 13 small ones]")
    parser.add_argument("--count", type=int, default=100, help="misses to draw [default: 100]")
    parser.add_argument("--context", type=int, default=8, help="lines around each miss [default: 8]")
    add_options(parser)
    options = parser.parse_args()
    binary = product.binary(options.binary)

    print(f"| crate | {' | '.join(STATUSES)} | shown | not mutated |\n|---|{'--:|' * (len(STATUSES) + 2)}")
    misses: list[tuple[Crate, Mutant]] = []
    for crate in named(options.crates):
        report = mutation_report(crate, binary, options.reuse)
        statuses = Counter(mutant["status"] for mutant in report["mutants"])
        shown = [(crate, mutant) for mutant in report["mutants"] if mutant["shown"]]
        counts = [*(statuses[status] for status in STATUSES), len(shown), len(report["unmutated"])]
        print(f"| {crate.name} | {' | '.join(map(str, counts))} |", flush=True)
        misses += shown

    drawn = random.Random(options.seed).sample(range(len(misses)), min(options.count, len(misses)))
    for number, index in enumerate(sorted(drawn), 1):
        print_miss(number, *misses[index], options.context)


if __name__ == "__main__":
    main()
