"""A function's graph, with complexity and rank straight from their definitions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

# The number that each site of a call drew last.
Values = dict[int, int]
Predicate = Callable[[Values], bool]


@dataclass(eq=False)
class Node:
    """Draws a number at `site`, or decides by `test`, or only joins."""

    site: int | None = None
    test: Predicate | None = None
    successors: dict[bool, "Node"] = field(default_factory=dict)


# A node and an outcome. The one edge out of a node that decides nothing is `True`.
Edge = tuple[Node, bool]


@dataclass
class Call:
    """One line of the log."""

    returned: bool
    draws: list[tuple[int, int]]


def connect(edges: Iterable[Edge], target: Node) -> None:
    for node, outcome in edges:
        node.successors[outcome] = target


class Graph:
    """An edge that is never connected panics."""

    def __init__(self) -> None:
        self.begin, self.end = Node(), Node()
        # The headers of `loop`s. One may be meant to run for ever, so it is required even if a panic follows.
        self.untested_loops: list[Node] = []

    def edges(self) -> list[Edge]:
        """The required ones, which leaves out the arms that only panic."""
        return self.edges_towards([self.end, *self.untested_loops])

    def edges_towards(self, goals: list[Node]) -> list[Edge]:
        """Those on some walk from the begin to a goal."""
        nodes, sources = [self.begin], {self.begin: list[Node]()}
        for node in nodes:
            for target in node.successors.values():
                if target not in sources:
                    nodes.append(target)
                sources.setdefault(target, []).append(node)
        useful, pending = set[Node](), goals[:]
        while pending:
            node = pending.pop()
            if node not in useful:
                useful.add(node)
                pending += sources.get(node, [])
        return [(node, way) for node in nodes for way, to in node.successors.items() if to in useful]

    def complexity(self) -> int:
        edges = self.edges()
        return len(edges) - len({self.end, *(node for node, _ in edges)}) + 2

    def rank(self, calls: Iterable[Call]) -> int:
        bits = {edge: 1 << index for index, edge in enumerate(self.edges())}
        basis: list[int] = []
        for piece in (piece for call in calls for piece in self.pieces(call)):
            if all(edge in bits for edge in piece):
                vector = sum(bits[edge] for edge in piece)
                for other in basis:
                    vector = min(vector, vector ^ other)
                if vector:
                    basis.append(vector)
        return len(basis)

    def pieces(self, call: Call) -> list[list[Edge]]:
        """The cycle of each finished iteration and, if the call returned, its loopless path.

        The walk must meet the very sites that the compiled code met, which checks the graph itself.
        """
        pieces: list[list[Edge]] = []
        walk: list[Edge] = []
        values: Values = {}
        draws = call.draws[::-1]
        node: Node | None = self.begin
        while node and node is not self.end:
            visited = [source for source, _ in walk]
            if node in visited:
                pieces.append(walk[visited.index(node) :])
                del walk[visited.index(node) :]
            if node.site is not None:
                if not draws:
                    break
                site, values[node.site] = draws.pop()
                assert site == node.site, f"the code drew at site {site}, its graph at {node.site}"
            outcome = node.test(values) if node.test else True
            walk.append((node, outcome))
            node = node.successors.get(outcome)
        assert not draws and call.returned == (node is self.end), "the code and its graph end differently"
        return [*pieces, walk] if call.returned else pieces
