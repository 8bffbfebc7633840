#!/usr/bin/env python3
"""Checks proofs and suggested paths against random functions that are run on every input.

With every input, the rank is the dimension of the paths that can run, and the rest is impossible.
A run with three inputs for each function shows what is proved and drawn when the tests give nothing away.
Exits with 1 if any proof is false, or if too little was compared or proved for that to say much.
"""

import argparse
import json
import re
import shutil
import subprocess
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any

import product
import published
from proof_generator.functions import Function, Writer

Steps = tuple[tuple[int, int, str], ...]

LEFT_OUT = "functions left out of the shares, as inputs or counters do not show all"
# These leave room for chance in a run of 100 functions. docs/validation.md has the usual figures.
LEAST_COMPARED_SHARE = 0.85
LEAST_IMPOSSIBLE_PATHS_FOR_A_FUNCTION = 1.5
LEAST_PROVED_SHARES = {"dependent conditions": 0.8, "look-alikes": 0.55}


def write_package(functions: list[Function], folder: Path) -> None:
    shutil.rmtree(folder / "src", ignore_errors=True)
    shutil.copytree(Path(__file__).parent / "proof_generator" / "crate", folder, dirs_exist_ok=True)
    sources = (file.read_text(encoding="utf-8") for file in sorted((folder / "src" / "traps").iterdir()))
    traps = [name for source in sources for name in re.findall(r"^pub fn (\w+)", source, re.MULTILINE)]
    calls = "".join(f"    {function.call},\n" for function in functions)
    calls += "".join(
        f"    |d| drop(crate::{trap}(d.flag(), d.flag(), d.below(256) as u8)),\n" for trap in traps
    )
    files = {
        "calls": [f"use crate::{{inputs::*, *}};\n\npub const CALLS: &[Call] = &[\n{calls}];"],
        "functions": [function.text for function in functions],
    }
    for name, items in files.items():
        text = "\n\n".join(["use crate::world::*;", *items])
        (folder / "src" / f"{name}.rs").write_text(f"{text}\n", encoding="utf-8")


def measure(binary: Path, folder: Path, test: str) -> dict[str, Any]:
    """The report's functions by their keys. The run is saved under the test's name."""
    flags = ["--json", "--lib", "--timeout=300", "--save-run", f"{test}.pathcov"]
    command = [str(binary), "pathcov", *flags, test]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if run.returncode:
        raise SystemExit(f"{run.stderr}\ncargo pathcov exited with {run.returncode} in {folder}")
    return {function["key"]: function for function in json.loads(run.stdout)["functions"]}


def executions(observed: Any) -> set[tuple[bool, Steps]]:
    """A saved function's paths and iterations, each with whether it is an iteration."""
    edges = observed["function"]["flow"].get("Ok", {}).get("edges", [])

    def steps(execution: Any) -> Steps:
        outcomes = (edges[edge].get("outcome") for edge in execution["edges"])
        return tuple((*each["at"][:2], each["text"]) for each in outcomes if each and not each.get("implied"))

    return {
        (each["kind"] == "cycle", steps(each)) for each in observed["executions"] if each["kind"] != "cut"
    }


def can_run(gap: Any, ran: set[tuple[bool, Steps]]) -> bool | None:
    """Of a path about an iteration, only that is compared. A step whose other side panics is not drawn."""
    steps = [step for step in gap["steps"] if step["in_iteration"]] or gap["steps"]
    drawn = [(step["line"], step["column"], step["text"]) for step in steps]
    # It shows iterations that only prepare the way, and a saved execution has none.
    if len({(line, column) for line, column, _ in drawn}) < len(drawn):
        return None
    is_iteration = any(step["in_iteration"] for step in steps)
    return any(
        kind == is_iteration and [step for step in path if step in drawn] == drawn for kind, path in ran
    )


def falsehood(every: Any, few: Any) -> str | None:
    if withdrawn := every["withdrawn_proofs"]:
        return f"withdrawn: {json.dumps(withdrawn)}"
    if max(every["proved"], few["proved"]) > every["complexity"] - every["rank"]:
        return f"more is proved than is impossible: {json.dumps(few['proofs'])}"
    if every["proved"] != few["proved"]:
        return f"{few['proved']} are proved with few inputs, and {every['proved']} with all"
    return None


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    # For each group of functions, the impossible paths and those proved.
    impossible: Counter[str] = field(default_factory=Counter)
    proved: Counter[str] = field(default_factory=Counter)
    samples: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add(self, function: Function, every: Any, few: Any, ran: set[tuple[bool, Steps]]) -> None:
        if function.is_open or not every["exact"]:
            self.counts[LEFT_OUT] += 1
            return
        self.counts["functions compared"] += 1
        impossible = every["complexity"] - every["rank"]
        family = "look-alikes" if function.is_look_alike else "dependent conditions"
        for group in ["all", family, *(f"  with {trait}" for trait in function.traits)]:
            self.impossible[group] += impossible
            self.proved[group] += every["proved"]
        if every["missing"]:
            whys = "".join(f"// {gap['why']}\n" for gap in every["missing"])
            self.samples["unproved"].append(f"{whys}// from line {every['line']}\n{function.text}")
        for gap in few["missing"]:
            is_real = can_run(gap, ran)
            verdict = {True: "can run", False: "cannot run", None: "repeat a decision, and are not compared"}
            self.counts[f"drawings that {verdict[is_real]}"] += 1
            if is_real is False and not every["missing"]:
                self.counts["drawings that cannot run, although all that is impossible is proved"] += 1
                steps = "".join(f"//   line {step['line']}: {step['text']}\n" for step in gap["steps"])
                self.samples["cannot run"].append(f"{steps}// from line {every['line']}\n{function.text}")

    def shortfalls(self) -> list[str]:
        """The counts that are so low that the absence of false proofs shows little."""
        functions, compared = self.counts["functions"], self.counts["functions compared"]
        found = []
        if compared < LEAST_COMPARED_SHARE * functions:
            found.append(f"only {compared} of {functions} functions were compared")
        if self.impossible["all"] < LEAST_IMPOSSIBLE_PATHS_FOR_A_FUNCTION * functions:
            found.append(f"only {self.impossible['all']} paths of {functions} functions are impossible")
        for group, least in LEAST_PROVED_SHARES.items():
            proved, impossible = self.proved[group], self.impossible[group]
            if proved < least * max(impossible, 1):
                found.append(f"{group}: {proved} of {impossible} are proved, which is under {least:.0%}")
        return found

    def print(self, most_samples: int) -> None:
        for kind, samples in self.samples.items():
            for sample in sorted(samples, key=len)[: None if kind == "false proof" else most_samples]:
                print(f"// {kind}\n{sample}\n")
        for group, impossible in sorted(self.impossible.items()):
            share = 100 * self.proved[group] / max(impossible, 1)
            print(
                f"{self.proved[group]:6} of {impossible:6} impossible paths proved ({share:5.1f}%): {group}"
            )
        for what, count in sorted(self.counts.items()):
            print(f"{count:6} {what}")
        print(f"{len(self.samples['false proof']):6} functions with a false proof")


def check(binary: Path, seed: int, length: int, folder: Path, tally: Tally) -> None:
    random = Random(seed)
    functions = [Writer(random, f"f{seed}_{number}").function() for number in range(length)]
    write_package(functions, folder)
    few, every = measure(binary, folder, "three_inputs"), measure(binary, folder, "every_input")
    saved = product.saved_run(folder / "every_input.pathcov")["functions"]
    ran = {observed["function"]["key"]: executions(observed) for observed in saved}
    generated = {function.key: function for function in functions}
    tally.counts["functions"] += length
    for key, reported in every.items():
        function = generated.get(key.split("::", 2)[2])
        if reason := falsehood(reported, few[key]):
            tally.samples["false proof"].append(f"// {key}: {reason}\n{function.text if function else ''}")
        elif function:
            tally.add(function, reported, few[key], ran[key])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("seeds", nargs="*", type=int, default=[1], help="one build each [default: 1]")
    parser.add_argument("--functions", type=int, default=500, help="in a build")
    parser.add_argument("--show", type=int, default=0, metavar="N", help="print the N shortest of each kind")
    parser.add_argument("--folder", type=Path, help="where to write and build [default: in the cache]")
    options = parser.parse_args()
    binary, tally = product.binary(options.binary), Tally()
    for seed in options.seeds:
        check(binary, seed, options.functions, options.folder or published.cache() / "proofs", tally)
    tally.print(options.show)
    shortfalls = tally.shortfalls()
    for shortfall in shortfalls:
        print(f"too few: {shortfall}")
    return int(bool(tally.samples["false proof"] or shortfalls))


if __name__ == "__main__":
    raise SystemExit(main())
