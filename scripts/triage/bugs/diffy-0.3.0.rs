#[test]
fn adding_beside_a_deleted_line_is_a_conflict() {
    let merged = diffy::merge("a\nb\nc\n", "a\nb\nnew\nc\n", "a\nc\n");
    assert!(merged.is_err(), "{:?}", merged);
}
