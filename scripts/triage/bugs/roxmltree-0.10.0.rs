#[test]
fn the_next_sibling_is_another_element() {
    let list = roxmltree::Document::parse("<list><one/> <two/></list>").unwrap();
    let one = list.root_element().first_child().unwrap();
    assert_eq!(one.next_sibling_element().unwrap().tag_name().name(), "two");
}
