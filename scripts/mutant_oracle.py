#!/usr/bin/env python3
"""Writes sampled mutants into the source of published crates, and checks their verdicts with `cargo test`.

Each mutant must compile, and the tests must fail or hang exactly if its status is `caught` or `timeout`.
Prints a Markdown table, and exits with 1 if `cargo test` disagrees about any mutant.
"""

import argparse
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum

import mutant_misses
import product
from crates import Crate
from mutant_misses import Mutant

# Each crate's part of 1,000 mutants. The costly crates have small parts, and start first.
PARTS = {
    "mini-redis": 30,
    "csv": 30,
    "json": 100,
    "semver": 60,
    "xmlparser": 200,
    "pico-args": 40,
    "strsim": 170,
    "shlex": 100,
    "vec_map": 90,
    "slab": 60,
    "lexopt": 70,
    "heck": 50,
}
MEMORY_LIMIT_IN_KIB = 2 * 1024 * 1024
# Mutated code often leaves a variable unused, which such a crate would not compile with.
DENIES_WARNINGS = re.compile(r"#!\[.*(deny|forbid)\([^)]*\b(warnings|unused|dead_code|unreachable_code)")
HEADER = """\
| crate | kind | mutants | sampled | tests fail | tests hang | tests pass | disagreements | seconds |
|---|---|--:|--:|--:|--:|--:|--:|--:|"""


class TestOutcome(Enum):
    FAILS = "fails"
    HANGS = "hangs"
    PASSES = "passes"
    DOES_NOT_COMPILE = "does not compile it"

    def agrees_with(self, mutant: Mutant) -> bool:
        if mutant["status"] in ("caught", "timeout"):
            return self in (TestOutcome.FAILS, TestOutcome.HANGS)
        return self is TestOutcome.PASSES


@dataclass
class Tally:
    mutants: int = 0
    seconds: float = 0
    outcomes: Counter[TestOutcome] = field(default_factory=Counter)
    disagreements: list[str] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        self.mutants += other.mutants
        self.seconds += other.seconds
        self.outcomes += other.outcomes
        self.disagreements += other.disagreements

    def row(self, name: str, kind: str) -> str:
        ended = [self.outcomes[each] for each in (TestOutcome.FAILS, TestOutcome.HANGS, TestOutcome.PASSES)]
        counts = [self.mutants, self.outcomes.total(), *ended, len(self.disagreements), round(self.seconds)]
        return f"| {name} | {kind} | {' | '.join(f'{count:,}' for count in counts)} |"


class CrateCopy:
    """A copy of a crate into which mutants are written. It has its own target folder, and so its own lock."""

    def __init__(self, crate: Crate) -> None:
        self.crate = crate
        self.folder = crate.folder.parent.with_name("mutant-oracle") / crate.folder.name
        # This also undoes the mutant that an interrupted run has left.
        shutil.copytree(crate.folder, self.folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
        roots = [*self.folder.glob("**/src/lib.rs"), *self.folder.glob("**/src/main.rs")]
        denies_warnings = any(DENIES_WARNINGS.search(root.read_text(encoding="utf-8")) for root in roots)
        self.environment = os.environ | {
            "CARGO_TARGET_DIR": str(self.folder / "target"),
            "CARGO_INCREMENTAL": "1",
            "CARGO_PROFILE_DEV_DEBUG": "0",
            "CARGO_PROFILE_TEST_DEBUG": "0",
            "CARGO_TERM_COLOR": "never",
            "RUST_BACKTRACE": "0",
            "RUSTFLAGS": "--cap-lints=warn" if denies_warnings else "",
        }
        self.selection = mutant_misses.test_selection(crate)

    def build(self) -> bool:
        return self.run(["cargo", "test", "--no-run", *self.selection], time_limit=None)[0] == 0

    def test(self, time_limit: float | None) -> TestOutcome:
        limited = ["sh", "-c", f'ulimit -d {MEMORY_LIMIT_IN_KIB}; ulimit -c 0; exec "$@"', "sh"]
        status, output = self.run([*limited, "cargo", "test", *self.selection], time_limit)
        if status == 0:
            return TestOutcome.PASSES
        if "error: could not compile" in output:
            return TestOutcome.DOES_NOT_COMPILE
        # One test may fail while another hangs.
        return TestOutcome.HANGS if status is None and "... FAILED" not in output else TestOutcome.FAILS

    def run(self, command: list[str], time_limit: float | None) -> tuple[int | None, str]:
        """Returns the exit status, which is `None` after the time limit, and the start of the output."""
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            try:
                status = process.wait(time_limit)
            except subprocess.TimeoutExpired:
                status = None
            finally:
                # The group also has the test binaries, and the programs that they started.
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            output.seek(0)
            return status, output.read(1 << 22).decode(errors="replace")

    def test_mutant(self, mutant: Mutant, time_limit: float) -> TestOutcome:
        file = self.folder / mutant["file"]
        original = file.read_bytes()
        try:
            file.write_bytes(with_mutant(original.decode(), mutant).encode())
            if not self.build():
                return TestOutcome.DOES_NOT_COMPILE
            outcome = self.test(time_limit)
            if outcome is TestOutcome.HANGS and mutant["status"] != "timeout":
                # The machine may only have been busy.
                outcome = self.test(4 * time_limit)
            return outcome
        finally:
            file.write_bytes(original)


def with_mutant(source: str, mutant: Mutant) -> str:
    line_starts = [0, *(line_break.end() for line_break in re.finditer("\n", source))]
    start = line_starts[mutant["line"] - 1] + mutant["column"] - 1
    end = line_starts[mutant["end_line"] - 1] + mutant["end_column"] - 1
    if source[start:end] != mutant["original"]:
        raise SystemExit(f"{mutant['file']}:{mutant['line']} does not have the `original` of {mutant['id']}")
    return source[:start] + str(mutant["replacement"]) + source[end:]


def check_crate(crate: Crate, mutants: list[Mutant], count: int, seed: int) -> Tally:
    began = time.monotonic()
    copy = CrateCopy(crate)
    is_built = copy.build()
    built = time.monotonic()
    if not is_built or copy.test(time_limit=None) is not TestOutcome.PASSES:
        raise SystemExit(f"{crate}: `cargo test` fails without a mutant, in {copy.folder}")
    time_limit = 2 + 3 * (time.monotonic() - built)

    tally = Tally(mutants=len(mutants))
    sample = random.Random(f"{seed} {crate.name}").sample(mutants, min(count, len(mutants)))
    # Mutants of one file and function follow each other, so that each build has little to redo.
    for mutant in sorted(sample, key=lambda mutant: (mutant["file"], mutant["line"])):
        outcome = copy.test_mutant(mutant, time_limit)
        tally.outcomes[outcome] += 1
        if not outcome.agrees_with(mutant):
            place = f"{crate.name} {mutant['file']}:{mutant['line']}:{mutant['column']}"
            verdict = f"{mutant['status']} ({mutant['caught_by'] or mutant['why']})"
            disagreement = f"{place}: {mutant['description']} is {verdict}, but `cargo test` {outcome.value}"
            print(disagreement, file=sys.stderr)
            tally.disagreements.append(disagreement)
    tally.seconds = time.monotonic() - began
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("crates", nargs="*", default=list(PARTS), help=f"[default: {', '.join(PARTS)}]")
    parser.add_argument("--count", type=int, default=1000, help="mutants in all [default: 1000]")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="crates at a time [default: cores]")
    mutant_misses.add_options(parser)
    options = parser.parse_args()
    binary = product.binary(options.binary)

    chosen = mutant_misses.named(options.crates)
    mutants = {}
    for crate in chosen:
        report = mutant_misses.mutation_report(crate, binary, options.reuse)
        # An untested mutant has no verdict to check.
        mutants[crate] = [mutant for mutant in report["mutants"] if mutant["status"] != "untested"]
    counts = share_out(options.count, {crate: len(mutants[crate]) for crate in chosen})

    total = Tally()
    print(HEADER)
    with ThreadPoolExecutor(options.jobs) as pool:
        jobs = [pool.submit(check_crate, each, mutants[each], counts[each], options.seed) for each in chosen]
        for crate, job in zip(chosen, jobs, strict=True):
            print(job.result().row(str(crate), crate.kind), flush=True)
            total.add(job.result())
    print(total.row("all", ""))
    for disagreement in total.disagreements:
        print(f"\n- {disagreement}")
    return 1 if total.disagreements else 0


def share_out(count: int, available: dict[Crate, int]) -> Counter[Crate]:
    """Divides the samples by `PARTS`. What one crate has too few mutants for goes to the others."""
    counts: Counter[Crate] = Counter()
    for _ in range(min(count, sum(available.values()))):
        with_room = [crate for crate in available if counts[crate] < available[crate]]
        counts[min(with_room, key=lambda crate: counts[crate] / PARTS.get(crate.name, 50))] += 1
    return counts


if __name__ == "__main__":
    sys.exit(main())
