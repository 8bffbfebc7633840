//! Checks the calls that are found in small libraries. Nothing is compiled.

use super::Api;
use crate::explore::inputs::sample;

fn read_api(source: &str) -> Api {
    let (_folder, library) = sample::library(&[("lib.rs", source)]);
    Api::of(&library)
}

#[track_caller]
fn check_calls(source: &str, expected: &[&str]) {
    let api = read_api(source);
    assert_eq!(Vec::from_iter(api.calls.iter().map(|call| call.form.text.as_str())), expected);
}

#[test]
fn only_public_functions_are_called_and_by_their_public_paths() {
    check_calls(
        "mod inner { pub fn shown(n: u8) {} pub fn unreachable() {} }
         pub use inner::shown;
         fn private() {}
         #[doc(hidden)] pub fn hidden() {}",
        &["demo::shown(§)"],
    );
}

#[test]
fn standard_traits_are_called_as_people_write_them() {
    check_calls(
        "pub struct Id(u8);
         impl std::str::FromStr for Id { type Err = (); fn from_str(text: &str) -> Result<Id, ()> {} }
         impl From<u8> for Id { fn from(n: u8) -> Id {} }
         impl std::ops::Index<usize> for Id { type Output = u8; fn index(&self, at: usize) -> &u8 {} }
         impl std::fmt::Display for Id { fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {} }
         impl Drop for Id { fn drop(&mut self) {} }",
        &["§.parse::<demo::Id>()", "demo::Id::from(§)", "&§[§]", "§.to_string()", "write!(§, \"{}\", §)"],
    );
}

#[test]
fn a_generic_function_is_called_with_each_implementor() {
    check_calls(
        "pub trait Unit {}
         impl Unit for u8 {}
         impl Unit for char {}
         pub fn size<U>() where U: Unit {}
         pub fn first<T>(items: Vec<T>) {}",
        &["demo::size::<u8>()", "demo::size::<char>()", "demo::first(§)"],
    );
}

#[test]
fn values_of_own_types_are_found_inside_a_result() {
    let api = read_api("pub struct Id(u8); pub fn next() -> Result<(u8, Option<Id>), Id> {}");
    let accesses = api.calls[0].products.iter().map(|product| product.access.as_str());
    assert_eq!(Vec::from_iter(accesses), [".ok()?.1?", ".err()?"]);
}

#[test]
fn a_function_that_cannot_be_called_is_left_out_with_the_reason() {
    let api = read_api("pub unsafe fn a() {} pub async fn b() {} pub fn c(file: &std::fs::File) {}");
    let mut reasons = Vec::from_iter(api.left_out.iter().map(|one| format!("{}: {}", one.name, one.reason)));
    reasons.dedup();
    assert_eq!(
        reasons,
        [
            "demo::a: it is an `unsafe fn`",
            "demo::b: it is an `async fn`",
            "demo::c: no value of `std::fs::File` can be made"
        ]
    );
}

#[test]
fn an_assertion_becomes_a_call_with_only_the_set_up_that_it_needs() {
    check_calls(
        r#"pub fn parse(text: String) -> Option<u8> {}
           fn private() -> u8 {}
           #[test]
           fn parses() {
               let unrelated = 1;
               let mut text = String::from("4");
               text.push('2');
               assert_eq!(Some(42), parse(text));
               assert_eq!(private(), 0);
           }"#,
        &["demo::parse(§)", "{\nlet mut text = String::from(§);\ntext.push(§);\ndemo::parse(text)\n}"],
    );
}
