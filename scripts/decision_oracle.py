#!/usr/bin/env python3
"""Checks complexity and rank against random functions that log what they decide on.

The true numbers come from the generator's own graphs and the logs, and share nothing with the tool.
Exits with 1 if any function disagrees, or if the counts of verdicts are not the pinned ones.
"""

import argparse
import json
import math
import re
import shutil
import subprocess
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import product
import published
from generator.graph import Call
from generator.package import FAILING_TEST, Package
from generator.statements import Patterns

TEST_FAILED = 100
SIZES = [1, 1, 1, 2, 2, 3, 3, 4, 6, 9]
FUNCTIONS = 500
RULED_OUT_IN_SEED_1 = {
    "equal, as what patterns rule out is proved": 15,
    "equal rank, but asks for a path that patterns rule out": 2,
    "equal, if a `loop` that only a panic follows is required": 4,
}
# An unmeasured function or a lower bound is never wrong, so a tool that gave nothing else would pass.
# These are the verdicts of the builds that CI runs, by seed and by whether they are probed.
PINNED_VERDICTS: dict[tuple[int, bool], dict[str, int]] = {
    (1, False): {"equal": 586, **RULED_OUT_IN_SEED_1},
    (1, True): {
        "equal": 578,
        **RULED_OUT_IN_SEED_1,
        "lower bound: a call may have ended in an arm that exits or panics, "
        "but no backtrace shows where it stopped": 5,
        "lower bound: a call that panicked may have finished a loop iteration that no counter recorded": 3,
    },
}
# In any other build, at most this share of the functions may have a verdict that starts so.
LARGEST_SHARES = {"unmeasured": 0.0, "lower bound": 0.02, "equal rank, and leaves out": 0.005}


def measure(binary: Path, source: Path) -> dict[int, list[Any]]:
    """The tool's functions, by the number in the comment on their line."""
    command = [str(binary), "pathcov", "--json", "--lib"]
    run = subprocess.run(command, cwd=source.parent.parent, capture_output=True, text=True, check=False)
    if run.returncode != TEST_FAILED:
        raise SystemExit(f"{run.stderr}\ncargo pathcov exited with {run.returncode} on {source}")
    report = json.loads(run.stdout)
    failed = [test["name"] for test in report["tests"] if test["outcome"] != "passed"]
    if failed != [FAILING_TEST]:
        raise SystemExit(f"{run.stderr}\nonly `{FAILING_TEST}` should fail, but these did: {failed}")
    lines = source.read_text(encoding="utf-8").splitlines()
    functions = defaultdict(list)
    for function in report["functions"]:
        comment = re.search(r"/\*(\d+)\*/", lines[function["line"] - 1])
        if not comment:
            raise SystemExit(
                f"{function['name']} is reported at {source}:{function['line']}, where none starts"
            )
        functions[int(comment[1])].append(function)
    return functions


def passing_calls(logs: Path) -> dict[int, list[Call]]:
    calls = defaultdict(list)
    for log in logs.iterdir():
        if log.name != FAILING_TEST:
            for number, returned, *draws in map(str.split, log.read_text().splitlines()):
                pairs = [(int(site), int(value)) for site, value in (draw.split("=") for draw in draws)]
                calls[int(number)].append(Call(returned == "true", pairs))
    return calls


def verdict(complexity: int, rank: int, allowed: range, reported: list[Any]) -> str:
    """It starts with `wrong` if the tool is. `allowed` has the complexities of each reading of patterns."""
    if len(reported) != 1:
        return f"wrong: listed {len(reported)} times"
    [ours] = reported
    if ours["status"] == "unmeasured":
        return f"unmeasured: {product.kind_of(ours['reason'])}"
    if ours["complexity"] not in allowed:
        return "wrong complexity"
    if ours["rank"] > rank:
        return "wrong rank: too high"
    if ours["withdrawn_proofs"]:
        return "wrong proof"
    if len({(path["iteration"], str(path["steps"])) for path in ours["base"]}) < len(ours["base"]):
        return "wrong words: two base paths read the same"
    if not ours["exact"]:
        return f"lower bound: {product.kind_of(ours['reason'])}"
    if ours["rank"] < rank:
        return "wrong rank: too low"
    if ours["complexity"] < complexity:
        return "equal rank, and leaves out a path that patterns rule out"
    if ours["complexity"] == complexity:
        return "equal"
    if ours["complexity"] - ours["proved"] <= complexity:
        return "equal, as what patterns rule out is proved"
    return "equal rank, but asks for a path that patterns rule out"


def check(binary: Path, seed: int, options: argparse.Namespace) -> Counter[str]:
    recipe = seed, options.functions, [1] if options.small else SIZES
    package = Package(*recipe, Patterns.READ)
    others = [
        {one.number: one.graph for one in Package(*recipe, kind).functions}
        for kind in (Patterns.APART, Patterns.IGNORED)
    ]
    source = package.write(options.folder or published.cache() / "decisions", options.probed)
    logs = source.parent.parent / "logs"
    shutil.rmtree(logs, ignore_errors=True)
    logs.mkdir()
    reported, calls = measure(binary, source), passing_calls(logs)
    verdicts: Counter[str] = Counter()
    dimensions = partial = 0
    can_return = [one for one in package.functions if one.graph.edges_towards([one.graph.end])]
    for function in sorted(can_return, key=lambda function: len(function.text)):
        complexity, rank = function.graph.complexity(), function.graph.rank(calls[function.number])
        dimensions += complexity
        partial += 0 < rank < complexity
        apart, by_arms = (graphs[function.number].complexity() for graphs in others)
        found = verdict(
            complexity, rank, range(min(complexity, apart), by_arms + 1), reported[function.number]
        )
        if found == "equal" and function.graph.edges() != function.graph.edges_towards([function.graph.end]):
            found = "equal, if a `loop` that only a panic follows is required"
        verdicts[found] += 1
        if found != "equal" and verdicts[found] <= options.show:
            ours = ", ".join(f"{one['rank']} of {one['complexity']}" for one in reported[function.number])
            print(f"// {found}. Reported {ours}; true {rank} of {complexity}.\n{function.text}\n")
    print(f"seed {seed}: {verdicts.total()} functions, {dimensions} base paths, {partial} partly spanned")
    return verdicts


def have_expected_counts(verdicts: Counter[str], seed: int, options: argparse.Namespace) -> bool:
    pinned = PINNED_VERDICTS.get((seed, options.probed))
    if pinned is not None and options.functions == FUNCTIONS and not options.small:
        if verdicts != Counter(pinned):
            print(f"seed {seed}: the verdicts should be {pinned}, and are {dict(verdicts)}")
        return verdicts == Counter(pinned)
    for start, share in LARGEST_SHARES.items():
        count = sum(times for found, times in verdicts.items() if found.startswith(start))
        if count > math.ceil(share * verdicts.total()):
            print(f"seed {seed}: {count} of {verdicts.total()} verdicts are `{start}`, which is too many")
            return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("seeds", nargs="*", type=int, default=[1], help="one build each [default: 1]")
    parser.add_argument("--functions", type=int, default=FUNCTIONS, help="in a build, besides closures")
    parser.add_argument("--small", action="store_true", help="short functions, to find a short example")
    parser.add_argument("--probed", action="store_true", help="hide all code from rustc's counters")
    parser.add_argument("--show", type=int, default=0, metavar="N", help="print the N shortest of each kind")
    parser.add_argument("--folder", type=Path, help="where to write and build [default: in the cache]")
    options = parser.parse_args()
    binary = product.binary(options.binary)
    verdicts: Counter[str] = Counter()
    are_counts_right = True
    for seed in options.seeds:
        of_seed = check(binary, seed, options)
        are_counts_right &= have_expected_counts(of_seed, seed, options)
        verdicts += of_seed
    for found, times in verdicts.most_common():
        print(f"{times:6} {found}")
    return int(not are_counts_right or any(found.startswith("wrong") for found in verdicts))


if __name__ == "__main__":
    raise SystemExit(main())
