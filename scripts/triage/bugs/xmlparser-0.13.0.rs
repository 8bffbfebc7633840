#[test]
fn a_comment_may_come_before_the_document_type() {
    let text = "<?xml version='1.0'?><!-- draft --><!DOCTYPE note><note/>";
    assert!(xmlparser::Tokenizer::from(text).all(|token| token.is_ok()));
}
