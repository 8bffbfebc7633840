"""Reports how many real bugs had a missed mutant or a gap on their faulty lines, before the fix.

Each faulty version runs with the crate's own tests, and without ours. Beside each count stands the share of
all lines that have such a warning, and the count that chance would give: a bug has several faulty lines, so
that is the share of equally many consecutive lines that have one. Lines count if they hold code and lie in a
function.
"""

import argparse
import json
import re
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import product

from .cases import cache
from .checkout import TEST_FAILED, TESTS_PASSED, Checkout
from .regressions import code_lines

Line = tuple[str, int]
TEST_SECONDS = 30


@dataclass
class FaultyVersion:
    name: str
    faulty: set[Line]
    code: list[Line]
    # The lines that have each kind of warning.
    warnings: dict[str, set[Line]]

    def is_warned_of(self, kind: str) -> bool:
        return not self.faulty.isdisjoint(self.warnings[kind])

    def share_of_windows(self, kind: str, length: int) -> float:
        starts = range(max(len(self.code) - length + 1, 1))
        return mean(not self.warnings[kind].isdisjoint(self.code[at : at + length]) for at in starts)


def saved_mutation_run(bug: Any, binary: Path, faulty_file_only: bool) -> Path:
    name = f"{bug['crate']}-{bug['version']}"
    run = cache("warnings-in-file" if faulty_file_only else "warnings") / f"{name}.pathcov"
    if not run.exists():
        print(f"mutating {name}", file=sys.stderr, flush=True)
        checkout = Checkout(cache("build") / name, binary, [])
        checkout.fill_with_bug(bug, bug["version"], with_reproducer=False)
        checkout.arguments.append("--mutants")
        if faulty_file_only:
            files = (str(path.relative_to(checkout.folder)) for path in checkout.folder.glob("src/**/*.rs"))
            if others := [f"{re.escape(file)}$" for file in files if file != bug["file"]]:
                checkout.arguments.append(f"--ignore-filename-regex={'|'.join(others)}")
        checkout.arguments += bug.get("arguments", ["--tests"])
        # Some tests of old versions fail with today's compiler. Mutants are tried on the others.
        if (code := checkout.measure(run, test_seconds=TEST_SECONDS)) not in (TESTS_PASSED, TEST_FAILED):
            run.unlink(missing_ok=True)
            sys.exit(f"{name}: exit code {code}: see {checkout.folder / 'log'}")
    return run


def read_warnings(bug: Any, run: Path, binary: Path) -> FaultyVersion:
    command: list[Path | str] = [binary, "report", "--json", "--run", run]
    report = subprocess.run(command, cwd=cache("build") / run.stem, stdout=subprocess.PIPE, check=False)
    findings = json.loads(report.stdout)
    in_functions = {
        (function["file"], line)
        for function in findings["functions"]
        for line in range(function["line"], function["end_line"] + 1)
    }
    sources = product.saved_run(run)["sources"]
    code = {(file, line) for file, source in sources.items() for line in code_lines(source)}
    missed = [mutant for mutant in findings["mutants"] if mutant["status"] == "missed"]
    warnings = {
        "missed mutant": {(mutant["file"], mutant["line"]) for mutant in missed},
        "missed mutant that is shown": {(each["file"], each["line"]) for each in missed if each["shown"]},
        "gap": lines_of_gaps(findings),
    }
    warnings["missed mutant or gap"] = warnings["missed mutant"] | warnings["gap"]
    faulty = {(bug["file"], line) for line in bug["lines"]}
    return FaultyVersion(run.stem, faulty, sorted(code & in_functions), warnings)


def lines_of_gaps(findings: Any) -> set[Line]:
    """The decisions at which a missing path leaves the nearest test, and all of an untested function."""
    lines = set[Line]()
    for function in findings["functions"]:
        for path in function["missing"]:
            if function["status"] == "untested":
                numbers = list(range(function["line"], function["end_line"] + 1))
            else:
                steps = path["nearest"]["differences"] if path.get("nearest") else path["steps"]
                numbers = [step["line"] for step in steps]
            lines.update((function["file"], number) for number in numbers)
    return lines


def print_table(versions: list[FaultyVersion]) -> None:
    print(f"| warning | bugs with one, of {len(versions)} | expected by chance | lines with one |")
    print("|---|--:|--:|--:|")
    for kind in versions[0].warnings:
        warned = sum(version.is_warned_of(kind) for version in versions)
        by_chance = sum(version.share_of_windows(kind, len(version.faulty)) for version in versions)
        share = mean(version.share_of_windows(kind, 1) for version in versions)
        print(f"| {kind} | {warned} | {by_chance:.1f} | {share:.1%} |")
    print()
    for version in versions:
        print(f"{version.name}: {', '.join(filter(version.is_warned_of, version.warnings)) or 'none'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, metavar="N", help="only the first N bugs")
    parser.add_argument("--faulty-file", action="store_true", help="mutate and count only each faulty file")
    product.add_option(parser)
    options = parser.parse_args()
    binary = product.binary(options.binary)
    bugs = tomllib.loads((Path(__file__).parent / "bugs.toml").read_text())["bug"][: options.first]
    runs = [saved_mutation_run(bug, binary, options.faulty_file) for bug in bugs]
    print_table([read_warnings(bug, run, binary) for bug, run in zip(bugs, runs, strict=True)])


if __name__ == "__main__":
    main()
