"""Things to match on: the values that a site can draw, and patterns with the values that they accept."""

import re
from dataclasses import dataclass
from itertools import product


@dataclass(frozen=True)
class Subject:
    constant: str
    type: str
    values: list[str]
    # Each pattern with a regular expression for its values. `$` binds the number in the first group.
    patterns: dict[str, str]
    # The patterns can cover the type, so that a match may do without `_`.
    is_closed: bool = False

    def declaration(self) -> str:
        return f"const {self.constant}: &[{self.type}] = &[{', '.join(self.values)}];"

    def accepted(self, pattern: str) -> frozenset[int]:
        expression = self.patterns[pattern]
        return frozenset(index for index, value in enumerate(self.values) if re.fullmatch(expression, value))

    def bound(self, pattern: str, index: int) -> int:
        match = re.fullmatch(self.patterns[pattern], self.values[index])
        assert match
        return int(match[1])


BYTES = Subject(
    "BYTES",
    "u8",
    [str(number) for number in range(8)],
    {
        **{str(number): str(number) for number in range(5)},
        "0..=2": "[0-2]",
        "2..5": "[2-4]",
        "5..": "[5-7]",
        "..2": "[01]",
        "$ @ 1..=4": "([1-4])",
        "$ @ (0 | 3 | 6)": "([036])",
    },
)
OPTIONS = Subject(
    "OPTIONS",
    "Option<u8>",
    ["None", "None", "Some(0)", "Some(1)", "Some(3)", "Some(6)"],
    {
        "None": "None",
        "Some($)": r"Some\((\d)\)",
        "Some(_)": "Some.*",
        "Some(0)": r"Some\(0\)",
        "Some(1 | 3)": r"Some\([13]\)",
    },
    is_closed=True,
)
RESULTS = Subject(
    "RESULTS",
    "Result<u8, u8>",
    ["Err(0)", "Err(4)", "Ok(0)", "Ok(1)", "Ok(3)", "Ok(6)"],
    {
        "Ok($)": r"Ok\((\d)\)",
        "Err($)": r"Err\((\d)\)",
        "Err(_)": "Err.*",
        "Ok(0) | Err(0)": r".*\(0\)",
        "Ok(1..=3)": r"Ok\([13]\)",
    },
    is_closed=True,
)
LAYERS = Subject(
    "LAYERS",
    "Option<Result<u8, u8>>",
    ["None", "Some(Err(0))", "Some(Err(4))", "Some(Ok(0))", "Some(Ok(3))"],
    {
        "None": "None",
        "Some(Err(_))": r"Some\(Err.*",
        "Some(Ok($))": r"Some\(Ok\((\d).*",
        "Some(Ok(0))": r"Some\(Ok\(0.*",
        "Some(Ok($) | Err($))": r"\D*(\d).*",
    },
    is_closed=True,
)
WORDS = Subject(
    "WORDS",
    "&str",
    ['""', '"if"', '"in"', '"é"', '"else"', '"other"'],
    {word: word for word in ['""', '"if"', '"in"', '"é"', '"else"']},
)
LETTERS = Subject(
    "LETTERS",
    "char",
    ["'a'", "'q'", "'Z'", "'7'", "'ß'", "' '"],
    {"'a'": "'a'", "'a'..='z'": "'[a-z]'", "'A'..='Z'": "'[A-Z]'", "'0'..='9'": "'[0-9]'", "'ß'": "'ß'"},
)
PAIRS = Subject(
    "PAIRS",
    "(bool, Option<u8>)",
    [f"({flag}, {option})" for flag, option in product(["true", "false"], ["None", "Some(0)", "Some(5)"])],
    {
        "(true, _)": r"\(true.*",
        "(false, _)": r"\(false.*",
        "(_, None)": ".*None.*",
        "(true, None)": r"\(true, None\)",
        "(_, Some($))": r".*Some\((\d).*",
        "(false, Some($))": r"\(false, Some\((\d).*",
        "(true, Some(0))": r"\(true, Some\(0.*",
    },
    is_closed=True,
)
SHAPES = Subject(
    "SHAPES",
    "Shape",
    ["Dot", "Ring", "Line(0)", "Line(5)", "Square { side: 0 }", "Square { side: 4 }"],
    {
        "Dot": "Dot",
        "Ring": "Ring",
        "Line(0)": r"Line\(0\)",
        "Line($)": r"Line\((\d)\)",
        "Square { .. }": "Square.*",
        "Square { side: $ }": r"Square \D*(\d).*",
        "Line($) | Square { side: $ }": r"\D*(\d).*",
    },
    is_closed=True,
)
SLICES = Subject(
    "SLICES",
    "&[u8]",
    [f"&{list(items)}" for length in range(4) for items in product([0, 5], repeat=length)],
    {
        "[]": r"&\[\]",
        "&[$]": r"&\[(\d)\]",
        "[0, ..]": r"&\[0.*",
        "[.., 0]": r".*0\]",
        "[_, _]": r"&\[\d, \d\]",
        "&[$, _, ..]": r"&\[(\d), .*",
    },
    is_closed=True,
)
SUBJECTS = [BYTES, OPTIONS, RESULTS, LAYERS, WORDS, LETTERS, PAIRS, SHAPES, SLICES]
