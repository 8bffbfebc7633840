#[test]
fn a_link_is_as_wide_as_its_text() {
    assert_eq!(textwrap::core::display_width("\x1b]8;;file:///notes\x1b\\notes\x1b]8;;\x1b\\"), 5);
}
