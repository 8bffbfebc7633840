#[test]
fn a_letter_is_like_itself() {
    assert_eq!(strsim::jaro("q", "q"), 1.0);
}
