extern crate unicode_segmentation;

use unicode_segmentation::{GraphemeCursor, GraphemeIncomplete};

#[test]
fn a_cursor_takes_the_context_that_it_asks_for() {
    let mut cursor = GraphemeCursor::new(2, 4, true);
    assert_eq!(cursor.is_boundary("cd", 2), Err(GraphemeIncomplete::PreContext(2)));
    cursor.provide_context("ab", 0);
    assert_eq!(cursor.is_boundary("cd", 2), Ok(true));
}
