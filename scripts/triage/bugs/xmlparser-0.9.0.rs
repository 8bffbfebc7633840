extern crate xmlparser;

#[test]
fn a_name_has_one_prefix_at_most() {
    let mut tokens = xmlparser::Tokenizer::from("<one:two:three/>");
    assert!(tokens.next().unwrap().is_err());
}
