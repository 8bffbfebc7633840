#[test]
fn long_words_each_get_a_line() {
    let wrapper = textwrap::Wrapper::new(4).break_words(false);
    assert_eq!(wrapper.wrap("orange banana cherry"), ["orange", "banana", "cherry"]);
}
