#[test]
fn indenting_adds_no_line_end() {
    assert_eq!(textwrap::indent("one\ntwo", "> "), "> one\n> two");
}
