#[test]
fn line_ends_in_cdata_are_normalised() {
    let document = roxmltree::Document::parse("<p><![CDATA[one\r\ntwo]]></p>").unwrap();
    assert_eq!(document.root_element().text(), Some("one\ntwo"));
}
