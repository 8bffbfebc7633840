#[test]
fn two_different_letters_are_not_alike() {
    assert_eq!(strsim::jaro("x", "y"), 0.0);
}
