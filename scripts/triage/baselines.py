"""What two simpler methods make of the same saved run. Each of their entries is 15 lines long."""

import math
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from .cases import Window

Line = tuple[str, int]
REACH = 7
TIE_ORDERS = 50


def has_failed(test: Any) -> bool:
    return test["outcome"] not in ("passed", "ignored")


def tests_by_line(run: Any) -> dict[Line, set[int]]:
    tests: dict[Line, set[int]] = defaultdict(set)
    for observed in run["functions"]:
        flow = observed["function"]["flow"].get("Ok")
        at_node: dict[int, set[int]] = defaultdict(set)
        for execution in (each for each in observed["executions"] if each["kind"] != "sum"):
            ends = {flow["edges"][edge][end] for edge in execution["edges"] for end in ("from", "to")}
            for node in ends or {0}:
                at_node[node].update(test for test, _, _ in execution["hits"])
        for node, visitors in at_node.items():
            for first, _, last, _ in flow["nodes"][node]:
                for line in range(first, last + 1):
                    tests[observed["function"]["file"], line] |= visitors
    return tests


def lists_by_score(scores: dict[Line, float], length: int) -> Iterator[list[Window]]:
    """One list for each of some random orders of tied lines: a window around each best line not yet shown."""
    chance, lines = random.Random(0), sorted(scores)
    for _ in range(TIE_ORDERS):
        chance.shuffle(lines)
        windows: list[Window] = []
        for file, line in sorted(lines, key=lambda each: -scores[each]):
            if not any(window.holds(file, [line]) for window in windows):
                windows.append(Window(file, line - REACH, line + REACH))
            if len(windows) == length:
                break
        yield windows


def ochiai(run: Any) -> dict[Line, float]:
    failed = {index for index, test in enumerate(run["tests"]) if has_failed(test)}
    return {
        line: round(len(tests & failed) / math.sqrt(len(failed) * len(tests)), 12)
        for line, tests in tests_by_line(run).items()
        if tests & failed
    }


def panic_line(run: Any) -> dict[Line, float]:
    """The lines that panic messages name, by how many tests name them. Lines of test code cost no place."""
    extents = [(each["function"]["file"], each["function"]["extent"]) for each in run["functions"]]
    named = Counter(
        (file, int(line))
        for test in filter(has_failed, run["tests"])
        for file, line in set(re.findall(r"panicked at (\S+?):(\d+):", test["output"]))
    )
    return {
        (file, line): count
        for (file, line), count in named.items()
        if any(file == its_file and extent[0] <= line <= extent[2] for its_file, extent in extents)
    }
