#[test]
fn a_change_on_both_sides_is_merged_once() {
    let merged = diffy::merge("a\nb\nc\nd\n", "new\na\nb\nc\nD\n", "a\nb\nc\nD\n");
    assert_eq!(merged, Ok("new\na\nb\nc\nD\n".to_string()));
}
