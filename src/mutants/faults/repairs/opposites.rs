//! Names that are easily written for each other, such as `min` and `max`.

use itertools::Itertools;

/// Pairs of words in the names of the standard library's functions and variants.
const STANDARD_PAIRS: [(&str, &str); 18] = [
    ("min", "max"),
    ("any", "all"),
    ("some", "none"),
    ("ok", "err"),
    ("add", "sub"),
    ("first", "last"),
    ("front", "back"),
    ("start", "end"),
    ("starts", "ends"),
    ("prefix", "suffix"),
    ("floor", "ceil"),
    ("find", "rfind"),
    ("position", "rposition"),
    ("lowercase", "uppercase"),
    ("leading", "trailing"),
    ("be", "le"),
    ("Less", "Greater"),
    ("MIN", "MAX"),
];
const OTHER_PAIRS: [(&str, &str); 7] = [
    ("left", "right"),
    ("next", "prev"),
    ("lower", "upper"),
    ("low", "high"),
    ("width", "height"),
    ("old", "new"),
    ("row", "column"),
];

/// Returns the name with one word replaced by its opposite, if that name is in the file or may be the standard
/// library's. `may_be_standard` is false for a variable or a field.
pub fn opposite_of(name: &str, may_be_standard: bool, is_in_file: impl Fn(&str) -> bool) -> Option<String> {
    for pair in STANDARD_PAIRS.iter().chain(&OTHER_PAIRS) {
        for (word, opposite) in [(pair.0, pair.1), (pair.1, pair.0)] {
            if !name.split('_').contains(&word) {
                continue;
            }
            let other = name.split('_').map(|each| if each == word { opposite } else { each }).join("_");
            if (may_be_standard && STANDARD_PAIRS.contains(pair)) || is_in_file(&other) {
                return Some(other);
            }
        }
    }
    None
}
