#[test]
fn a_root_must_be_closed() {
    assert!(roxmltree::Document::parse("<list><one/>").is_err());
}
