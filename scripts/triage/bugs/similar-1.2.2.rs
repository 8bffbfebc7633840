#[test]
fn a_hunk_header_spans_its_hunk() {
    let diff = similar::TextDiff::from_lines("a\nb\nc\n", "a\nB\nc\n");
    assert_eq!(diff.unified_diff().to_string().lines().next(), Some("@@ -1,3 +1,3 @@"));
}
