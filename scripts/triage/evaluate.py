"""Scores `cargo pathcov triage` and its baselines on the runs that `triage.collect` saved."""

import argparse
import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from typing import Any

import product

from . import baselines, regressions
from .cases import Case, Window, cache, cases_in, experiment_of

MOST_LINES = 15
TOPS = (1, 3, 5)
SETS = ("mutants", "omissions", "bugs", "pairs", *regressions.KINDS)


def position(case: Case, windows: list[Window]) -> float:
    """How far down the list one reads to have seen every fault."""
    short = [(place, each) for place, each in enumerate(windows, 1) if each.last - each.first < MOST_LINES]
    return max(
        next((place for place, each in short if each.holds(fault.file, fault.lines)), float("inf"))
        for fault in case.faults
    )


def triage(binary: Path, run: Path, *more: str) -> Any:
    command: list[Path | str] = [binary, "triage", "--json", "--run", run, *more]
    return json.loads(subprocess.check_output(command, cwd=run.parent))


def suspects_of(findings: Any) -> list[Window]:
    return [Window(each["file"], each["line"], each["end_line"]) for each in findings["suspects"]]


def is_first_module_right(case: Case, run: Any, findings: Any) -> bool:
    """Whether the first cause names first the module of a fault: that of the nearest function in its file."""
    modules = set()
    for fault in case.faults:
        in_file = [each["function"] for each in run["functions"] if each["function"]["file"] == fault.file]
        for line in fault.lines if in_file else []:
            distances = [max(each["extent"][0] - line, line - each["extent"][2], 0) for each in in_file]
            modules.add(in_file[distances.index(min(distances))]["module"])
    return any(cause["modules"][0]["module"] in modules for cause in findings["causes"][:1])


def print_row(
    label: str, method: str, cases: list[Case], lists: list[list[list[Window]]], module: str = ""
) -> None:
    """A method may give several equally likely lists for a case; each then counts in part."""
    positions = [[position(case, each) for each in its] for case, its in zip(cases, lists, strict=True)]
    shares = [mean(mean(place <= top for place in its) for its in positions) for top in TOPS]
    lengths = [window.last - window.first + 1 for its in lists for window in its[0][: max(TOPS)]]
    cells = [label, method, *(f"{share:.0%}" for share in shares), module, f"{mean(lengths or [0]):.1f}"]
    print("|", " | ".join(cells), "|")


def print_misses(cases: list[Case], found: list[Any]) -> None:
    for case, findings in zip(cases, found, strict=True):
        if (place := position(case, suspects_of(findings))) > len(case.faults):
            print(f"{place:>4} {case.name}: {'; '.join(fault.change.strip() for fault in case.faults)}")


def evaluate_regressions(
    label: str, part: list[regressions.Regression], folder: Path, options: argparse.Namespace
) -> str:
    """Prints the rows of one part of a kind, and gives a line on its harmless edits."""
    cases = [each.case for each in part]
    found = [triage(options.binary, each.case.run_in(folder), f"--since={each.good}") for each in part]
    print_row(label, "triage", cases, [[suspects_of(findings)] for findings in found])
    scores = [baselines.ochiai(product.saved_run(case.run_in(folder))) for case in cases]
    limited = [
        {line: its[line] for line in each.changed & its.keys()}
        for each, its in zip(part, scores, strict=True)
    ]
    for name, its in {"Ochiai": scores, "Ochiai on changed lines": limited}.items():
        print_row("", name, cases, [list(baselines.lists_by_score(each, max(TOPS))) for each in its])
    if options.misses:
        print_misses(cases, found)
    edits = [each.harmless_edits for each in part]
    return f"{label}: {min(edits)} to {max(edits)} harmless edits, median {median(edits):g}"


def evaluate_triage(
    label: str, method: str, cases: list[Case], runs: list[Path], options: argparse.Namespace
) -> list[Any]:
    """Prints the row of triage on these runs of the cases, and gives its findings."""
    found = [triage(options.binary, run) for run in runs]
    right = mean(map(is_first_module_right, cases, map(product.saved_run, runs), found))
    print_row(label, method, cases, [[suspects_of(findings)] for findings in found], f"{right:.0%}")
    if options.misses:
        print_misses(cases, found)
    return found


def is_deletion(case: Case) -> bool:
    return case.faults[0].change.lstrip().startswith("//")


def evaluate(label: str, cases: list[Case], folder: Path, options: argparse.Namespace) -> str:
    """Prints the rows of one part of a set, and gives a line on its grouping."""
    found = evaluate_triage(label, "triage", cases, [case.run_in(folder) for case in cases], options)
    tried = [case for case in cases if experiment_of(case, folder.name).exists()]
    parts = {"": tried}
    if folder.name == "mutants":
        parts[", a token"] = [case for case in tried if not is_deletion(case)]
        parts[", a deletion"] = [case for case in tried if is_deletion(case)]
    for name, part in parts.items():
        if part:
            runs = [experiment_of(case, folder.name) for case in part]
            evaluate_triage("", f"triage --mutants{name} ({len(part)})", part, runs, options)
    methods: dict[str, Callable[[Any], dict[baselines.Line, float]]] = {
        "Ochiai": baselines.ochiai,
        "panic line": baselines.panic_line,
    }
    for name, score in methods.items():
        scores = (score(product.saved_run(case.run_in(folder))) for case in cases)
        print_row("", name, cases, [list(baselines.lists_by_score(each, max(TOPS))) for each in scores])
    right = sum(len(each["causes"]) == len(case.faults) for case, each in zip(cases, found, strict=True))
    return f"{label}: as many causes as faults in {right}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", dest="sets", action="append", choices=SETS, help="only this one")
    product.add_option(parser)
    parser.add_argument("--held-out", action="store_true", help="also score the part not to be tuned on")
    parser.add_argument("--misses", action="store_true", help="list the cases that triage does not put first")
    options = parser.parse_args()
    options.binary = product.binary(options.binary)
    print("| set | method |", " | ".join(f"top {top}" for top in TOPS), "| module | lines an entry |")
    print("|---" * (len(TOPS) + 4) + "|")
    remarks = []
    for name in options.sets or SETS:
        folder = cache(regressions.KINDS.get(name, name))
        for is_held_out in (False, True) if options.held_out else (False,):
            cases = [case for case in cases_in(folder) if case.held_out == is_held_out]
            label = f"{name}, {'held out' if is_held_out else 'tuning'}"
            if name not in regressions.KINDS and cases:
                remarks.append(evaluate(f"{label} ({len(cases)})", cases, folder, options))
            elif part := regressions.of_kind(name, cases):
                remarks.append(evaluate_regressions(f"{label} ({len(part)})", part, folder, options))
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
