"""Writes conditions and patterns, and adds their decisions to the graph as it goes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, count
from random import Random

from .graph import Edge, Graph, Node, Predicate, Values, connect
from .subjects import BYTES, OPTIONS, RESULTS, SUBJECTS, Subject

OPTION, RESULT = "Option<u32>", "Result<u32, u8>"


@dataclass
class Flag:
    """A `bool` expression that draws nothing more and has no decision in it."""

    text: str
    holds: Predicate


@dataclass
class Drawn:
    """An expression for the value of `subject` that `site` drew."""

    text: str
    subject: Subject
    site: int

    def is_among(self, indices: frozenset[int]) -> Predicate:
        return lambda values: values[self.site] in indices


class ConditionWriter:
    """Text is written in the order of evaluation. `open` holds the edges that lead to what comes next."""

    def __init__(self, random: Random, returns: str) -> None:
        self.random, self.returns = random, returns
        self.graph = Graph()
        self.open: list[Edge] = [(self.graph.begin, True)]
        self.sites = count()
        letters = "cdeghijkmopquvwxyz" if self.chance(0.6) else ""
        self.names = chain(letters, (f"value_{number}" for number in count()))
        self.scope: list[Flag | Drawn] = []
        # The parameters.
        self.add_flag("a", self.draw())
        self.add_flag("b", self.draw())
        self.scope.append(Drawn("n", BYTES, self.draw()))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def append(self, node: Node) -> Node:
        connect(self.open, node)
        self.open = [(node, True)]
        return node

    def draw(self) -> int:
        site = next(self.sites)
        self.append(Node(site=site))
        return site

    def decide(self, test: Predicate) -> list[Edge]:
        """Goes on where the test holds, and gives the other way."""
        return [(self.append(Node(test=test)), False)]

    @contextmanager
    def scoped(self) -> Iterator[None]:
        length = len(self.scope)
        yield
        del self.scope[length:]

    def add_flag(self, text: str, site: int) -> None:
        self.scope.append(Flag(text, lambda values: values[site] % 2 == 1))

    def comparison(self, text: str, number: Callable[[Values], int]) -> Flag:
        limit = self.random.randrange(1, 5)
        return self.random.choice(
            [
                Flag(f"{text} > {limit}", lambda values: number(values) > limit),
                Flag(f"{limit} >= {text}", lambda values: limit >= number(values)),
                Flag(f"{text} % 2 == 0", lambda values: number(values) % 2 == 0),
            ]
        )

    def variable(self) -> Flag:
        """One that is in scope. The latest is the likeliest, so that guards use their bindings."""
        flags = [flag for flag in self.scope if isinstance(flag, Flag)]
        return flags[-1] if self.chance(0.4) else self.random.choice(flags)

    def fresh(self, subject: Subject) -> Drawn:
        site = self.draw()
        return Drawn(f"t.of({site}, {subject.constant})", subject, site)

    def scrutinee(self, subject: Subject | None = None) -> Drawn:
        known = [one for one in self.scope if isinstance(one, Drawn) and subject in (None, one.subject)]
        if known and self.chance(0.5):
            return known[-1] if self.chance(0.5) else self.random.choice(known)
        return self.fresh(subject or self.random.choice(SUBJECTS))

    def pattern(self, drawn: Drawn, may_bind: bool = True) -> tuple[str, frozenset[int]]:
        """A refutable pattern and the values that it accepts. Its binding comes into scope."""
        subject = drawn.subject
        plain = [pattern for pattern in subject.patterns if "$" not in pattern]
        text = self.random.choice(list(subject.patterns) if may_bind else plain)
        accepted = subject.accepted(text)
        if "$" in text:
            name = next(self.names)
            self.scope.append(self.comparison(name, lambda values: subject.bound(text, values[drawn.site])))
            return text.replace("$", name), accepted
        other = self.random.choice(plain)
        both = accepted | subject.accepted(other)
        # A guard would run once for each alternative that matches, so they must not overlap.
        if self.chance(0.3) and not accepted & subject.accepted(other) and len(both) < len(subject.values):
            return f"{text} | {other}", both
        return text, accepted

    def question(self) -> Flag:
        """A comparison of a number that `?` unwraps."""
        subject, pattern = (OPTIONS, "Some($)") if self.returns == OPTION else (RESULTS, "Ok($)")
        drawn = self.scrutinee(subject)
        connect(self.decide(drawn.is_among(subject.accepted(pattern))), self.graph.end)
        return self.comparison(f"{drawn.text}?", lambda values: subject.bound(pattern, values[drawn.site]))

    def atom(self, may_leave: bool = True) -> Flag:
        kind = self.random.random()
        if kind < 0.4:
            return self.variable()
        if kind < 0.5:
            byte = self.scrutinee(BYTES)
            return self.comparison(byte.text, lambda values: values[byte.site])
        if kind < 0.6:
            drawn = self.scrutinee()
            pattern, accepted = self.pattern(drawn, may_bind=False)
            return Flag(f"matches!({drawn.text}, {pattern})", drawn.is_among(accepted))
        if kind < 0.7 and may_leave and self.returns in (OPTION, RESULT):
            return self.question()
        site = self.draw()
        return Flag(f"t.flip({site})", lambda values: values[site] == 1)

    def condition(self, depth: int = 2, within: str = "", is_value: bool = False) -> tuple[str, list[Edge]]:
        """Goes on where it is true, and gives the false edges. A value's last operand decides nothing."""
        if depth == 0 or self.chance(0.55):
            atom = self.atom()
            return atom.text, [] if is_value else self.decide(atom.holds)
        operator = self.random.choice(["&&", "&&", "||", "||", "!"])
        if operator == "!":
            text, false = self.condition(depth - 1, is_value=is_value)
            self.open, false = false, self.open
            return f"!({text})" if " " in text else f"!{text}", false
        left, false = self.condition(depth - 1, operator)
        if operator == "&&":
            right, also_false = self.condition(depth - 1, operator, is_value)
            return f"{left} && {right}", false + also_false
        true, self.open = self.open, false
        right, false = self.condition(depth - 1, operator, is_value)
        self.open += true
        return f"({left} || {right})" if within == "&&" else f"{left} || {right}", false

    def let(self) -> tuple[str, list[Edge]]:
        drawn = self.scrutinee()
        pattern, accepted = self.pattern(drawn)
        return f"let {pattern} = {drawn.text}", self.decide(drawn.is_among(accepted))

    def head(self) -> tuple[str, list[Edge]]:
        """What follows `if` or `while`: a condition, a `let` or a chain."""
        if self.chance(0.65):
            return self.condition()
        length = self.random.choice([1, 1, 2, 3])
        links = [
            self.let() if length == 1 or self.chance(0.6) else self.condition(1, "&&") for _ in range(length)
        ]
        return " && ".join(text for text, _ in links), [edge for _, false in links for edge in false]
