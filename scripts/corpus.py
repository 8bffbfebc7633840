#!/usr/bin/env python3
"""Runs `cargo test` and `cargo pathcov` on published crates, and prints a Markdown table.

Exits with 1 if a verdict differs, or if the tool shows any other fault of its own.
"""

import argparse
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import crates
import instrumented
import product
from crates import Crate

# The tests passed, or some failed.
REPORTED = (0, 100)
HEADER = """\
| crate | kind | tests | verdicts equal | functions | measured | lower bounds | proved | span | not measured |
|---|---|--:|--:|--:|--:|--:|--:|--:|---|"""
# Tests that race, or draw at random, give other ranks from run to run.
TRIES_FOR_EQUAL_RANKS = 4
LIBTEST_WORDS = {"ok": "passed", "FAILED": "failed", "ignored": "ignored"}

# A binary, a test and how it ended.
Verdict = tuple[str, str, str]


@dataclass
class Trial:
    figures: Counter[str] = field(default_factory=Counter)
    unmeasured: Counter[str] = field(default_factory=Counter)
    lower_bounds: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def add(self, other: "Trial") -> None:
        self.figures += other.figures
        self.unmeasured += other.unmeasured
        self.lower_bounds += other.lower_bounds
        self.faults += other.faults

    def row(self, name: str, kind: str, reasons: str) -> str:
        functions = self.figures["functions"]
        cells = [
            *(f"{self.figures[figure]:,}" for figure in ["tests", "equal", "functions"]),
            share(functions - self.unmeasured.total(), functions),
            str(self.lower_bounds.total()),
            str(self.figures["proved"]),
            share(self.figures["rank"], self.figures["complexity"]),
        ]
        return f"| {' | '.join([name, kind, *cells, reasons])} |"


def share(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10:.1f}%" if whole else "-"


def selection(crate: Crate) -> list[str]:
    return ["--no-fail-fast", *([] if crate.doctests else ["--tests"])]


def verdict(binary: str, test: str, outcome: str) -> Verdict:
    test = re.sub(r" - (should panic|compile fail|compile)$", "", test)
    return "doctests" if "(line " in test else binary.replace("-", "_"), test, outcome


def cargo_verdicts(crate: Crate) -> Counter[Verdict]:
    log = crate.record("test.log" if crate.doctests else "tests.log")
    if not log.exists():
        output = crate.run("cargo", "test", *selection(crate)).stdout
        if "test result:" not in output:
            raise SystemExit(f"{output}\n{crate}: `cargo test` ran no test")
        log.write_text(output, encoding="utf-8")
    verdicts: Counter[Verdict] = Counter()
    binary = ""
    for line in log.read_text(encoding="utf-8").splitlines():
        if running := re.match(r" +Running .*/(\w+)-[0-9a-f]+\)", line):
            binary = running[1]
        elif test := re.search(r"\btest (.+) \.\.\. (ok|FAILED|ignored)", line):
            verdicts[verdict(binary, test[1], LIBTEST_WORDS[test[2]])] += 1
    return verdicts


def faults_in(crate: Crate, run: Any) -> Iterator[str]:
    for test in run["tests"]:
        if test["trace_problem"]:
            yield f"test {test['name']}: {test['trace_problem']}"
    for observed in run["functions"]:
        function = observed["function"]
        place = f"{function['name']} ({function['file']}:{function['line']})"
        if "fit no path" in (observed["lower_bound"] or ""):
            yield f"{place}: {observed['lower_bound']}"
        if "matches no construct" in function["flow"].get("Err", ""):
            yield f"{place}: {function['flow']['Err']}"
    bodies = instrumented.bodies(crate)
    known = instrumented.counts(run)
    others = instrumented.unmeasured_functions(run) + instrumented.probed_functions(run)
    for body in bodies:
        first = body.regions[0]
        is_listed = known.keys() & body.regions or any(extent.encloses(first) for extent in others)
        if not is_listed and not body.is_async_shell:
            yield f"{body.name} ({first}) is instrumented but not listed"


class NoReportError(Exception):
    pass


def measure(crate: Crate, binary: Path, saved: Path, *flags: str) -> Any:
    """The JSON report."""
    run = crate.run(binary, "pathcov", "--no-report", "--save-run", saved, *selection(crate), *flags)
    if run.returncode in REPORTED:
        run = crate.run(binary, "pathcov", "report", "--json", "--run", saved)
    if run.returncode not in REPORTED:
        raise NoReportError(f"{crate}: exit code {run.returncode}: {run.stdout[-2000:]}")
    return json.JSONDecoder().raw_decode(run.stdout, run.stdout.index('{\n  "schema"'))[0]


def isolation_faults(crate: Crate, binary: Path, report: Any) -> list[str]:
    """The functions whose rank is never the same with a process for each test."""

    def ranks(report: Any) -> set[tuple[str, int]]:
        return {(function["key"], function["rank"]) for function in report["functions"]}

    shared, alone, saved = ranks(report), set[tuple[str, int]](), crate.record("again.pathcov")
    for attempt in range(TRIES_FOR_EQUAL_RANKS):
        shared |= ranks(measure(crate, binary, saved)) if attempt else set()
        alone |= ranks(measure(crate, binary, saved, "--isolation=test"))
        equal = {key for key, _ in shared & alone}
        if not (others := sorted(each for each in shared if each[0] not in equal)):
            break
    return [f"{key} has rank {rank}, but never with `--isolation test`" for key, rank in others]


def try_on(crate: Crate, binary: Path, compares_isolation: bool) -> Trial:
    expected, saved = cargo_verdicts(crate), crate.record("pathcov")
    trial = Trial(Counter(tests=expected.total()))
    report = measure(crate, binary, saved)
    ours = Counter(verdict(test["binary"], test["name"], test["outcome"]) for test in report["tests"])
    trial.figures.update(report["totals"], equal=(ours & expected).total())
    for function in report["functions"]:
        if not function["exact"]:
            reasons = trial.unmeasured if function["status"] == "unmeasured" else trial.lower_bounds
            reasons[product.kind_of(function["reason"])] += 1
    faults = [
        *(f"only `cargo test` says {' '.join(one)}" for one in expected - ours),
        *(f"only `cargo pathcov` says {' '.join(one)}" for one in ours - expected),
        *(
            f"{each['name']}: a proof is withdrawn"
            for each in report["functions"]
            if each["withdrawn_proofs"]
        ),
        *faults_in(crate, product.saved_run(saved)),
        *(isolation_faults(crate, binary, report) if compares_isolation else []),
    ]
    trial.faults = [f"{crate}: {fault}" for fault in faults]
    return trial


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument(
        "crates", nargs="*", default=[crate.name for crate in crates.CRATES], help="[default: all]"
    )
    parser.add_argument("--isolation", action="store_true", help="also compare with a process for each test")
    options = parser.parse_args()
    chosen, binary = crates.named(options.crates), product.binary(options.binary)
    print(HEADER)
    total = Trial()
    for crate in chosen:
        try:
            trial = try_on(crate, binary, options.isolation)
        except NoReportError as error:
            trial = Trial(faults=[str(error)])
        total.add(trial)
        reasons = "; ".join(f"{reason} ({times})" for reason, times in trial.unmeasured.most_common())
        print(trial.row(f"{crate}{'' if crate.doctests else ' †'}", crate.kind, reasons), flush=True)
    print(total.row("**all**", "", ""))
    print("\n† Without doctests, on both sides.\n\n| lower bound because | functions |\n|---|--:|")
    for reason, times in total.lower_bounds.most_common():
        print(f"| {reason} | {times} |")
    print(f"\nFaults: {len(total.faults)}", *total.faults, sep="\n- ")
    return int(bool(total.faults))


if __name__ == "__main__":
    raise SystemExit(main())
