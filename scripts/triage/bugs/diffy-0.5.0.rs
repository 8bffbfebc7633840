#[test]
fn conflict_markers_have_lines_of_their_own() {
    let conflict = diffy::merge("old", "left", "right").unwrap_err();
    assert!(conflict.lines().any(|line| line == "======="), "{conflict}");
}
