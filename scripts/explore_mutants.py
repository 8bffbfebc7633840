#!/usr/bin/env python3
"""Asks whether fewer faults escape a suite that spans the paths, or catches our mutants, than a branch suite.

All suites of a crate are drawn from one pool of tests that `explore` wrote, and no test of the crate's own
runs. The faults are those of cargo-gamma 0.4, which must be installed, without the families that resemble our
mutants. Prints a Markdown table.
"""

import argparse
import json
import random
import re
import resource
import signal
import statistics
import struct
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import crates
import product
from explore_corpus import explore, fresh_copy, output_of

DEFAULT = ["shlex", "strsim", "semver", "heck", "xmlparser"]
# These change conditions, operators, statements, loops or a function's result, as our mutants do.
FAMILIES_LIKE_OURS = [
    *["cond", "match_guard", "logical", "bool_expr", "unary", "relational"],
    *[
        "arith",
        "bitwise",
        "shift",
        "assign",
        "stmt",
        "loop",
        "fn_value",
        "iter.min_to_max",
        "iter.max_to_min",
    ],
]
# Each of these kinds of suite is compared with a branch suite that is padded at random to the same size.
COMPARED = ["span", "mutants", "span and mutants"]
KINDS = ["branches", *COMPARED, *(f"branches, as many as {kind}" for kind in COMPARED), "pool"]
DRAWS = 100
# A test is taken to hang if it needs this long in a process of its own.
CPU_SECONDS_FOR_A_PROCESS = 0.02
POOL_FILE = "tests/explored.rs"

# What a test contributes to a criterion: vectors over Z2, each in a named space. A function's space has its
# paths and iterations. A branch or a mutant has a space of one dimension.
Vectors = set[tuple[str, int]]
Criterion = dict[str, Vectors]


@dataclass
class Study:
    """For each kind of suite, its mean size, and for each fault the share of such suites that it escapes."""

    sizes: dict[str, float]
    escapes: list[dict[str, float]]


def rank(vectors: Iterable[int]) -> int:
    rows: dict[int, int] = {}
    for vector in vectors:
        while vector and vector.bit_length() in rows:
            vector ^= rows[vector.bit_length()]
        if vector:
            rows[vector.bit_length()] = vector
    return len(rows)


def minimal_suite(criterion: Criterion, chance: random.Random) -> list[str]:
    """A suite that spans what the pool does in each space, and would not without any one of its tests."""
    spaces: dict[str, Counter[int]] = defaultdict(Counter)
    for vectors in criterion.values():
        for space, vector in vectors:
            spaces[space][vector] += 1
    goals = {space: rank(counts) for space, counts in spaces.items()}
    suite = []
    for test in chance.sample(sorted(criterion), len(criterion)):
        own = {(space, vector) for space, vector in criterion[test] if spaces[space][vector] == 1}
        others = {space: [v for v in +spaces[space] if (space, v) not in own] for space, _ in own}
        if any(rank(vectors) < goals[space] for space, vectors in others.items()):
            suite.append(test)
        else:
            for space, vector in criterion[test]:
                spaces[space][vector] -= 1
    return suite


def draw_suites(criteria: dict[str, Criterion], chance: random.Random) -> dict[str, list[str]]:
    suites = {kind: minimal_suite(criterion, chance) for kind, criterion in criteria.items()}
    pool, branches = sorted(criteria["branches"]), suites["branches"]
    others = [test for test in pool if test not in branches]
    for kind in COMPARED:
        padding = chance.sample(others, max(len(suites[kind]) - len(branches), 0))
        suites[f"branches, as many as {kind}"] = branches + padding
    return suites | {"pool": pool}


def criteria_of(saved: Any, catchers: list[set[str]]) -> dict[str, Criterion]:
    """`catchers` has, for each of our mutants, the tests that catch it."""
    names = [test["name"] for test in saved["tests"]]
    branches: Criterion = {name: set() for name in names}
    span: Criterion = {name: set() for name in names}
    for number, observed in enumerate(saved["functions"]):
        for execution in observed["executions"]:
            if execution["kind"].lower() in ("path", "cycle"):
                edges = execution["edges"]
                for test, *_ in execution["hits"]:
                    span[names[test]].add((f"function {number}", sum(1 << edge for edge in edges)))
                    branches[names[test]] |= {(f"edge {edge} of {number}", 1) for edge in edges}
    mutants = {
        name: {(f"mutant {number}", 1) for number, tests in enumerate(catchers) if name in tests}
        for name in names
    }
    both = {name: span[name] | mutants[name] for name in names}
    return {"branches": branches, "span": span, "mutants": mutants, "span and mutants": both}


def lines_that_ran(saved: Any) -> set[tuple[str, int]]:
    return {
        (observed["function"]["file"], line)
        for observed in saved["functions"]
        for extent, count in observed["regions"]
        if count
        for line in range(extent[0], extent[2] + 1)
    }


def limit() -> None:
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_FOR_A_PROCESS)
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def failing_tests(program: Path, environment: dict[str, str], names: list[str]) -> set[str]:
    """A fault may crash or hang, so the program is started again for the tests that are left."""
    waiting, failing = sorted(names), set()
    while waiting:
        command = [str(program), "--test-threads=1", "--exact", *waiting]
        done = subprocess.run(command, env=environment, capture_output=True, preexec_fn=limit, check=False)
        output = done.stdout.decode(errors="replace")
        verdicts = dict(re.findall(r"^test (\S+) \.\.\. (ok|FAILED)$", output, flags=re.MULTILINE))
        # The tests run in the order of their names.
        verdicts = verdicts or {waiting[0]: "FAILED"}
        failing |= {name for name, verdict in verdicts.items() if verdict == "FAILED"}
        waiting = [name for name in waiting if name not in verdicts]
    return failing


def checked_program(folder: Path, pattern: str, names: list[str]) -> Path:
    """The newest program that matches `pattern`. All its tests must pass while no fault is switched on."""
    programs = [path for path in folder.glob(pattern) if not path.suffix]
    program = max(programs, key=lambda path: path.stat().st_mtime)
    if broken := failing_tests(program, {}, names):
        raise SystemExit(f"{program} fails with no fault: {broken}")
    return program


def catchers_of_our_mutants(folder: Path, saved: Any, names: list[str]) -> Iterator[set[str]]:
    """Sets the switches of the program that `--mutants` built. See src/runtime/switch/guest/format.rs."""
    program = checked_program(folder, "target/pathcov/altered/target/debug/deps/explored-*", names)
    control_file = folder / "target/switches"
    for mutant in saved["mutation"]["mutants"]:
        if mutant["status"] in ("caught", "timeout"):
            control_file.write_bytes(struct.pack("=3Q104x", mutant["digest"], 0, 2**64 - 1))
            if not (catchers := failing_tests(program, {"__PATHCOV_MUTANT": str(control_file)}, names)):
                raise SystemExit(f"{folder.name}: no test fails with {mutant['description']}")
            yield catchers


def catchers_of_other_faults(folder: Path, saved: Any, names: list[str]) -> Iterator[set[str]]:
    """Has cargo-gamma only build its faults, and then switches on each whose line the pool runs."""
    mutators = ",".join(["--mutators=@default", *(f"!{family}" for family in FAMILIES_LIKE_OURS)])
    flags = ["--memory=off", "--no-relaunch", "--include-test=explored", mutators]
    output_of(folder, "cargo", "gamma", "run", *flags, "--", "no_such_test")
    (cache,) = folder.glob("target/cargo-gamma/cache/*")
    program = checked_program(cache, "target/debug/deps/explored-*", names)
    lines = lines_that_ran(saved)
    for fault in json.loads((cache / "testing-session.json").read_bytes())["plan"]["mutants"]:
        if fault["outcome"] == "Pending" and (fault["file"], fault["line"]) in lines:
            yield failing_tests(program, {"GAMMA_ACTIVE": str(fault["ordinal"])}, names)


def add_tests_for_mutants(folder: Path, binary: Path, flags: list[str]) -> None:
    """Appends the tests that `explore --mutants` finds to the pool's file."""
    pool = (folder / POOL_FILE).read_text(encoding="utf-8")
    if patch := explore(folder, binary, "--mutants", "--test=explored", *flags)["patch"]:
        output_of(folder, "git", "apply", given=patch)
        added = (folder / "tests/explored_2.rs").read_text(encoding="utf-8")
        output_of(folder, "git", "apply", "--reverse", given=patch)
        (folder / POOL_FILE).write_text(f"{pool}\nmod catching {{\n{added}}}\n", encoding="utf-8")


def leave_edition_2015(folder: Path) -> None:
    """Most of cargo-gamma's faults do not compile in that edition, which is the default."""
    manifest = folder / "Cargo.toml"
    text = manifest.read_text(encoding="utf-8")
    if "\nedition = " not in text:
        manifest.write_text(text.replace("[package]\n", '[package]\nedition = "2018"\n'), encoding="utf-8")


def study(folder: Path, binary: Path, options: argparse.Namespace) -> Study:
    leave_edition_2015(folder)
    saved_file = folder.with_name(f"{folder.name}.pathcov")
    flags = [f"--time={options.time}", f"--seed={options.seed}"]
    patch = explore(folder, binary, *flags, f"--pool={options.extra}", "--lib")["patch"]
    output_of(folder, "git", "apply", given=patch)
    patched_text = (folder / POOL_FILE).read_bytes()
    try:
        add_tests_for_mutants(folder, binary, flags)
        output_of(folder, binary, "--mutants", "--test=explored", "--no-report", "--save-run", saved_file)
        saved = product.saved_run(saved_file)
        names = [test["name"] for test in saved["tests"]]
        criteria = criteria_of(saved, list(catchers_of_our_mutants(folder, saved, names)))
        faults = list(catchers_of_other_faults(folder, saved, names))
    finally:
        (folder / POOL_FILE).write_bytes(patched_text)
        output_of(folder, "git", "apply", "--reverse", given=patch)
    chance = random.Random(options.seed)
    draws = [draw_suites(criteria, chance) for _ in range(options.draws)]
    return Study(
        {kind: statistics.fmean(len(draw[kind]) for draw in draws) for kind in KINDS},
        [
            {kind: statistics.fmean(tests.isdisjoint(draw[kind]) for draw in draws) for kind in KINDS}
            for tests in faults
        ],
    )


def row(name: str, found: Study) -> str:
    escaped = {kind: sum(fault[kind] for fault in found.escapes) for kind in KINDS}
    cells = [f"{escaped[kind]:.1f} ({found.sizes[kind]:.0f})" for kind in KINDS]
    return f"| {' | '.join([name, str(len(found.escapes)), *cells])} |"


def escape_ratio(kind: str, faults: list[dict[str, float]], chance: random.Random) -> str:
    """The faults that escape a kind of suite for each that escapes its control, with a 95% interval."""

    def ratio(sample: list[dict[str, float]]) -> float:
        control = sum(fault[f"branches, as many as {kind}"] for fault in sample)
        return sum(fault[kind] for fault in sample) / control if control else 1

    ratios = [ratio(chance.choices(faults, k=len(faults))) for _ in range(1000)]
    low, *_, high = statistics.quantiles(ratios, n=40)
    return f"{ratio(faults):.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("crates", nargs="*", default=DEFAULT, help=f"[default: {' '.join(DEFAULT)}]")
    parser.add_argument("--time", type=int, default=60, help="CPU seconds for each search [default: 60]")
    parser.add_argument(
        "--extra", type=int, default=100, help="inputs in a pool by chance alone [default: 100]"
    )
    parser.add_argument("--draws", type=int, default=DRAWS, help=f"suites of each kind [default: {DRAWS}]")
    parser.add_argument("--seed", type=int, default=1, help="[default: 1]")
    options = parser.parse_args()
    binary, total = product.binary(options.binary), Study(dict.fromkeys(KINDS, 0), [])
    print("Each cell has the faults that escape, and the number of tests.\n")
    print(f"| crate | faults | {' | '.join(KINDS)} |\n|---|{'--:|' * (len(KINDS) + 1)}")
    for crate in crates.named(options.crates):
        found = study(fresh_copy(crate, "explore-mutants"), binary, options)
        total.sizes = {kind: total.sizes[kind] + found.sizes[kind] for kind in KINDS}
        total.escapes += found.escapes
        print(row(str(crate), found), flush=True)
    print(row("**all**", total), end="\n\n")
    chance = random.Random(options.seed)
    catchable = [fault for fault in total.escapes if not fault["pool"]]
    for kind in COMPARED:
        of_all, of_catchable = (escape_ratio(kind, faults, chance) for faults in (total.escapes, catchable))
        print(f"{kind} against its control: {of_all} of all faults, {of_catchable} of those the pool catches")


if __name__ == "__main__":
    main()
