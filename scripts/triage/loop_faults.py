"""Seeds off-by-one errors in loops, and saves their runs. `triage.evaluate` scores them as the set `loops`.

Such an error often changes only which iteration takes a path, which the totals of a test can hide.
"""

import argparse
import random
import re
import tomllib
from pathlib import Path
from typing import Any

import product

from . import collect, refactorings
from .cases import Case, Fault, cache
from .mutations import changes

KILLED_PER_CRATE = 8
LOOP_HEAD = r"(\s*)(?:'\w+: )?(?:for |while |loop \{)"


def lines_of_loops(lines: list[str]) -> set[int]:
    """The numbers, from 1, of the heads and bodies of the loops in formatted Rust, without its tests."""
    numbers = set[int]()
    for function in refactorings.functions(lines):
        for start in function:
            if head := re.match(LOOP_HEAD, lines[start]):
                ends = (end for end in range(start, function.stop) if lines[end].startswith(f"{head[1]}}}"))
                numbers.update(range(start + 1, next(ends, start) + 1))
    return numbers


def off_by_one(line: str) -> list[str]:
    """Each way to move a bound or a number in the line by one."""
    if re.match(r"\s*(//|#|(debug_)?assert)", line):
        return []
    # A character such as 'a' is a constant too, but no count.
    moved = [new for new in changes(line, "constant") if re.sub(r"\d+", "", new) == re.sub(r"\d+", "", line)]
    for operator in ("comparison", "name"):
        moved += [
            new
            for new in changes(line, operator)
            if len(new) != len(line) and new.replace("=", "") == line.replace("=", "")
        ]
    if re.match(r"\s*for .*\w\.\.\w", line):
        moved.append(re.sub(r"(?<=\w)\.\.(?=\w)", "..=", line, count=1))
    return moved


def collect_loop_faults(crate: Any, seed: int, binary: Path) -> None:
    """Changes one line after another, in a seeded order, until the tests have killed enough."""
    checkout, chance = collect.fresh_checkout(crate, binary), random.Random(f"{seed} {crate['name']} loops")
    places, killed = collect.lines_that_run(checkout), 0
    sources = {file: (checkout.folder / file).read_text().split("\n") for file in dict(places)}
    in_loops = {file: lines_of_loops(lines) for file, lines in sources.items()}
    chance.shuffle(places)
    for file, line in places:
        choices = off_by_one(sources[file][line - 1]) if line in in_loops[file] else []
        if choices and killed < KILLED_PER_CRATE:
            name = f"{crate['name']}-{file.removesuffix('.rs').replace('/', '-')}-{line}"
            fault = Fault(file, [line], chance.choice(choices))
            case = Case(name, crate["name"], crate.get("held_out", False), [fault])
            killed += collect.is_killed(case, checkout, cache("loop-faults"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("crates", nargs="*", help="only these")
    product.add_option(parser)
    options = parser.parse_args()
    binary, plan = product.binary(options.binary), tomllib.loads((collect.HERE / "mutants.toml").read_text())
    for crate in plan["crate"]:
        if crate["name"] in options.crates or not options.crates:
            collect_loop_faults(crate, plan["seed"], binary)
            collect.collect_good_runs(crate, binary)


if __name__ == "__main__":
    main()
