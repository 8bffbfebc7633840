#[test]
fn hunks_may_touch() {
    let text = "--- old\n+++ new\n@@ -1 +1 @@\n-a\n+A\n@@ -2 +2 @@\n-b\n+B\n";
    let hunks = diffy::Patch::from_str(text).map(|patch| patch.hunks().len());
    assert_eq!(hunks.ok(), Some(2));
}
