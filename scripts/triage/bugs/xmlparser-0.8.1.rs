extern crate xmlparser;

#[test]
fn the_quotes_of_a_version_must_match() {
    let mut tokens = xmlparser::Tokenizer::from("<?xml version=\"1.0'?>");
    assert!(tokens.next().unwrap().is_err());
}
