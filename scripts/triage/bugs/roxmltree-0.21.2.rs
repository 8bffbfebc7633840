#[test]
fn a_surrogate_is_no_character() {
    assert!(roxmltree::Document::parse("<p>&#xDABC;</p>").is_err());
}
