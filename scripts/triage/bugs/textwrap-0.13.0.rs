#[test]
fn colour_takes_no_room() {
    let text = "\x1b[34mblue\x1b[0m sky";
    assert_eq!(textwrap::wrap(text, 14), [text]);
}
