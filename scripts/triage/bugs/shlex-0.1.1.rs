#[test]
fn single_quotes_keep_both_backslashes() {
    assert_eq!(shlex::split(r"echo 'a\\b'").unwrap(), ["echo", r"a\\b"]);
}
