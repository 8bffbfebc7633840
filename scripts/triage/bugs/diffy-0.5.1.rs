#[test]
fn a_header_may_end_in_a_carriage_return() {
    let patch = diffy::Patch::from_str("--- old\r\n+++ new\r\n@@ -1 +1 @@\n-a\n+b\n").ok();
    assert_eq!(patch.as_ref().and_then(|patch| patch.original()), Some("old"));
}
