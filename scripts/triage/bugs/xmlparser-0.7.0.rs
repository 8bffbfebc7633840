extern crate xmlparser;

#[test]
fn a_column_counts_characters() {
    let error = xmlparser::Tokenizer::from("<!--äöü--><!x>").filter_map(Result::err).next().unwrap();
    assert!(error.to_string().ends_with("1:11"), "{}", error);
}
