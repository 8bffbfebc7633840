"""Single-line changes to Rust source."""

import random
import re
from collections.abc import Callable, Iterator

Replacement = str | Callable[[re.Match[str]], str]


def swaps(*pairs: tuple[str, str], around: str = " ") -> list[tuple[str, Replacement]]:
    """Each word of a pair for the other, where `around` stands on both sides."""
    both_ways = [*pairs, *((new, old) for old, new in pairs)]
    return [(f"(?<={around}){re.escape(old)}(?={around})", new) for old, new in both_ways]


OPERATORS: dict[str, list[tuple[str, Replacement]]] = {
    "comparison": swaps(("<", "<="), (">", ">="), ("==", "!="), ("<", ">")),
    "logic": [
        *swaps(("&&", "||")),
        (r"(?<=[ (])!(?=[a-z(])", ""),
        (r"\bif (?!let\b)(.+) \{$", r"if !(\1) {"),
    ],
    "arithmetic": swaps(
        ("+", "-"), ("*", "/"), ("%", "/"), ("+=", "-="), ("<<", ">>"), ("&", "|"), ("|=", "&=")
    ),
    "constant": [
        (r"(?<![\w'])(?<!\w\.)\d+(?![\w'])", lambda number: str(int(number[0]) + 1)),
        (r"(?<![\w'])(?<!\w\.)[1-9]\d*(?![\w'])", lambda number: str(int(number[0]) - 1)),
        (r"'([(-Z^-z])'", lambda letter: f"'{chr(ord(letter[1]) + 1)}'"),
        *swaps(("true", "false"), around=r"\W"),
    ],
    "name": [
        (r"\.\.=", ".."),
        *swaps(
            ("min", "max"),
            ("is_some", "is_none"),
            ("any", "all"),
            ("start", "end"),
            ("left", "right"),
            ("next", "prev"),
            ("starts_with", "ends_with"),
            ("checked_add", "checked_sub"),
            ("Less", "Greater"),
            ("break", "continue"),
            around=r"\W",
        ),
    ],
    "deletion": [(r"^(\s*)(?!let\b|use\b|const\b|type\b)([\w*(].*;)$", r"\1// \2")],
}


def changes(line: str, operator: str) -> Iterator[str]:
    # Strings and comments are blanked, so that nothing in them matches.
    code = re.sub(r'"(?:\\.|[^"\\])*"|//.*', lambda text: "_" * len(text[0]), line)
    for pattern, replacement in OPERATORS[operator]:
        for found in re.finditer(pattern, code):
            if real := re.compile(pattern).match(line, found.start()):
                new = real.expand(replacement) if isinstance(replacement, str) else replacement(real)
                yield line[: real.start()] + new + line[real.end() :]


def mutate(line: str, chance: random.Random) -> str | None:
    """The line as one of the operators that apply to it changes it."""
    if re.match(r"\s*(//|#|(debug_)?assert|(pub\S* )?(const |unsafe )*fn )", line):
        return None
    choices = [changed for operator in OPERATORS if (changed := list(changes(line, operator)))]
    return chance.choice(chance.choice(choices)) if choices else None


OPERAND = r"!?[\w.*]+(?:\([^()]*\))?(?: [<>=!]=? [\w.']+(?:\(\))?)?"
# Code whose loss leaves a line that may still compile. `triage --mutants` cannot put any of it back.
OMISSIONS = [
    rf" (?:&&|\|\|) {OPERAND}(?= \{{| &&| \|\||;|$)",
    r" [-+*] [a-z_][\w.]*(?:\(\))?(?=[;,)\] ]|$)",
    r"\.(?:rev|trim\w*|skip|take|filter|abs|to_ascii_\w+|saturating_\w+|min|max|trunc)\([^()]*\)",
    r"^\s*(?!let\b|use\b|const\b|type\b)[\w*(].*;$",
]


def omit(line: str, chance: random.Random) -> str | None:
    """The line without an operand, a term, a call or its whole statement."""
    if re.match(r"\s*(//|#|(debug_)?assert)", line):
        return None
    found = [matches for pattern in OMISSIONS if (matches := list(re.finditer(pattern, line)))]
    if not found:
        return None
    omitted = chance.choice(chance.choice(found))
    return line[: omitted.start()] + line[omitted.end() :]
