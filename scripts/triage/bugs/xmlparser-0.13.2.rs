#[test]
fn a_space_may_follow_the_internal_subset() {
    let text = "<!DOCTYPE note [<!ENTITY to 'you'>] ><note/>";
    assert!(xmlparser::Tokenizer::from(text).all(|token| token.is_ok()));
}
