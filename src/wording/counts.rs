//! Numbers and lists, as they stand in a sentence.

use itertools::Itertools;
use std::fmt::Display;

/// Puts a number before a noun, as in `1 path` and `2 paths`.
pub fn counted<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    let plural_ending = if count == N::from(1) { "" } else { "s" };
    format!("{count} {noun}{plural_ending}")
}

/// Formats a share with one decimal. It is rounded down, so that only the whole reads as 100%.
pub fn percentage(part: usize, whole: usize) -> String {
    let tenths = (part * 1000).checked_div(whole).unwrap_or(1000);
    format!("{}.{}%", tenths / 10, tenths % 10)
}

/// Joins the first `limit` items, and says how many are left out, as in `a, b, and 3 more`.
pub fn list_at_most(items: impl IntoIterator<Item = impl Display>, limit: usize, separator: &str) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(limit).join(separator);
    match items.count() {
        0 => shown,
        left_out => format!("{shown}{separator}and {left_out} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_one_is_singular() {
        assert_eq!([0, 1, 2].map(|count| counted(count, "path")), ["0 paths", "1 path", "2 paths"]);
    }

    #[test]
    fn a_long_list_says_how_many_items_it_leaves_out() {
        assert_eq!(list_at_most(["a", "b"], 2, ", "), "a, b");
        assert_eq!(list_at_most(["a", "b", "c", "d", "e"], 2, "; "), "a; b; and 3 more");
    }
}
