"""Makes regressions of the saved faults, by giving each a good run that many harmless edits part it from.

The edits are made to the good side, so that a few good runs of a crate serve all its faults.
"""

import difflib
import json
import pickle
import random
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import product

from . import baselines, refactorings
from .cases import Case, cache
from .checkout import TESTS_PASSED, Checkout

FEWEST_EDITS = 10
# Of the lines that can be refactored. A case takes the first of these that gives it enough edits.
SHARES = (0.25, 0.5, 1.0)
RELEASE_SHARE = 0.5
UNFIXED_SHARE = 1.0
TRIES = 3
# No test should hang here, so a busy machine may take its time.
TEST_SECONDS = 30
# Each kind of regression, and the set that its faults come from.
KINDS = {"refactored": "mutants", "released": "mutants", "unfixed": "bugs", "loops": "loop-faults"}


@dataclass
class Regression:
    case: Case
    good: Path
    harmless_edits: int
    changed: set[baselines.Line]


def refactor(
    checkout: Checkout, originals: dict[str, list[str]], share: float, chance: random.Random
) -> None:
    """Leaves out the edits that the compiler refuses."""
    chosen = {file: refactorings.choose(lines, share, chance) for file, lines in originals.items()}
    while True:
        edited = {file: refactorings.apply(originals[file], its) for file, its in chosen.items()}
        for file, lines in edited.items():
            (checkout.folder / file).write_text("\n".join(line for _, line in lines))
        errors = {(file, edited[file][line - 1][0]) for file, line in refused(checkout) if file in edited}
        if not errors:
            return
        before = sum(map(len, chosen.values()))
        for file, at in errors:
            function = next(
                (each for each in refactorings.functions(originals[file]) if at in each), range(0)
            )
            near = [each for each in chosen[file] if each.lines.start in function]
            here = [each for each in near if at in each.lines and not each.is_rename]
            blamed = here or [each for each in near if each.is_rename] or near
            chosen[file] = [each for each in chosen[file] if each not in blamed]
        if sum(map(len, chosen.values())) == before:
            return


def refused(checkout: Checkout) -> Iterator[tuple[str, int]]:
    features = [word for word in checkout.arguments if "features" in word]
    command = ["nice", "cargo", "rustc", "--lib", "--profile=check", "--message-format=json", *features]
    check = subprocess.run(
        [*command, "--", "--cap-lints=allow"],
        cwd=checkout.folder,
        capture_output=True,
        text=True,
        check=False,
    )
    for message in (json.loads(line).get("message") for line in check.stdout.splitlines()):
        if message and message["level"] == "error":
            yield from ((span["file_name"], span["line_start"]) for span in message["spans"])


def collect_good_run(checkout: Checkout, name: str, share: float) -> None:
    """Refactors what is laid out in the checkout, and saves the run if the tests still pass."""
    run = cache("good") / f"{name}.pathcov"
    if run.exists():
        return
    files = sorted(checkout.folder.glob("src/**/*.rs"))
    originals = {str(file.relative_to(checkout.folder)): file.read_text().split("\n") for file in files}
    for attempt in range(TRIES):
        refactor(checkout, originals, share, random.Random(f"{name} {attempt}"))
        if checkout.measure(run, test_seconds=TEST_SECONDS) == TESTS_PASSED:
            print(f"{name}: good run collected", flush=True)
            return
        run.unlink(missing_ok=True)
    print(f"{name}: no good run: see {checkout.folder / 'log'}", file=sys.stderr)


def good_runs(case: Case, kind: str) -> list[Path]:
    refactored = [f"{case.crate}-{share}" for share in SHARES]
    names = {
        "refactored": refactored,
        "loops": refactored,
        "released": [f"{case.crate}-earlier"],
        "unfixed": [f"{case.name}-fixed"],
    }
    return [run for name in names[kind] if (run := cache("good") / f"{name}.pathcov").exists()]


def code_lines(source: str) -> dict[int, str]:
    stripped = (re.sub(r"\s|//.*", "", line) for line in source.split("\n"))
    return {number: line for number, line in enumerate(stripped, 1) if line}


def changes(old: str, new: str) -> Iterator[tuple[list[int], list[str]]]:
    """Each run of changed lines of code, with the old text. A removal has the lines around it."""
    if old == new:
        return
    before, after = list(code_lines(old).values()), code_lines(new)
    numbers = list(after)
    steps = difflib.SequenceMatcher(None, before, list(after.values()), autojunk=False).get_opcodes()
    for tag, old_start, old_end, start, end in steps:
        if tag != "equal":
            yield numbers[start:end] or numbers[max(start - 1, 0) : start + 1], before[old_start:old_end]


def changed_lines(good: Any, run: Any) -> set[baselines.Line]:
    return {
        (file, line)
        for file, source in run["sources"].items()
        for lines, _ in changes(good["sources"].get(file, ""), source)
        for line in lines
    }


def harmless_edits(case: Case, good: Any, run: Any) -> int:
    """How many the failing tests ran. Neighbouring ones count once, and so does a name that was replaced."""
    ran, count = baselines.ochiai(run), 0
    for file, source in run["sources"].items():
        old, renamed = good["sources"].get(file, ""), set[str]()
        faulty = {line for fault in case.faults if fault.file == file for line in fault.lines}
        for lines, text in changes(old, source):
            if any((file, line) in ran for line in lines):
                renamed.update(re.findall(rf"(?:let(?:mut)?)(\w+{refactorings.RENAMED})", "".join(text)))
        count += len(renamed) + sum(
            faulty.isdisjoint(lines) and any((file, line) in ran for line in lines)
            for lines, _ in changes(old.replace(refactorings.RENAMED, ""), source)
        )
    return count


def regression(case: Case, kind: str) -> Regression | None:
    """The case with the first good run in which a failing test passed, and whose edits are enough."""
    run = product.saved_run(case.run_in(cache(KINDS[kind])))
    failed = {test["name"] for test in run["tests"] if baselines.has_failed(test)}
    for file in good_runs(case, kind):
        good = product.saved_run(file)
        has_passed = any(test["name"] in failed and test["outcome"] == "passed" for test in good["tests"])
        if has_passed and (edits := harmless_edits(case, good, run)) >= FEWEST_EDITS:
            return Regression(case, file, edits, changed_lines(good, run))
    return None


def of_kind(kind: str, cases: list[Case]) -> list[Regression]:
    """Those of the cases that make one. Comparing sources is slow, so the answers are kept."""
    found: list[Regression] = []
    for case in cases:
        answer = cache(kind) / f"{case.name}.pickle"
        if not answer.exists() and good_runs(case, kind):
            answer.write_bytes(pickle.dumps(regression(case, kind)))
        if answer.exists() and (known := pickle.loads(answer.read_bytes())):
            found.append(known)
    return found
