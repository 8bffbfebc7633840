use super::errors::ErrorSource;

fn source_of(text: &str) -> ErrorSource {
    ErrorSource::of_expression(&syn::parse_str(text).unwrap())
}

fn call(owner: Option<&str>, name: &str) -> ErrorSource {
    ErrorSource::Call { owner: owner.map(str::to_owned), name: name.to_owned() }
}

#[test]
fn a_missing_value_that_becomes_an_error_is_made_here() {
    for text in
        ["find(id).await?.ok_or(Unknown)", "header.strip_prefix(\"Basic \").context(\"no\")", "Err(Full)"]
    {
        assert_eq!(source_of(text), ErrorSource::MadeHere, "{text}");
    }
}

#[test]
fn a_wrapped_error_is_that_of_the_call_before_the_wrappers() {
    assert_eq!(source_of("pool.begin().await.context(\"no\").map_err(e500)"), call(None, "begin"));
    assert_eq!(source_of("std::fs::File::open(path)"), call(Some("File"), "open"));
    assert_eq!(source_of("text.parse::<Email>()"), call(Some("Email"), "from_str"));
}
