use super::ChangeKind::*;
use super::*;

fn sources(files: &[(&str, &str)]) -> SourcesByFile {
    files.iter().map(|(name, text)| (name.to_string(), text.to_string().into())).collect()
}

/// Returns the kinds of the changes between two bodies of a function, in order.
fn kinds(old: &str, new: &str) -> Vec<ChangeKind> {
    let [old, new] =
        [old, new].map(|body| sources(&[("lib.rs", &format!("fn f(a: u8, b: u8) {{ {body} }}"))]));
    SourceDiff::new(&old, &new, |_| true).changes.iter().map(|change| change.kind).collect()
}

#[test]
fn layout_and_comments_are_no_change() {
    assert_eq!(kinds("g(a + b);", "g( a+b ); // sum\n"), []);
}

#[test]
fn a_name_replaced_throughout_is_a_rename_and_one_replaced_once_is_not() {
    assert_eq!(kinds("let n = a; g(n);", "let count = a; g(count);"), [Renamed, Renamed]);
    assert_eq!(kinds("g(a); h(a, b);", "g(b); h(a, b);"), [Altered]);
    assert_eq!(kinds("g(a.min(b)); h(b.min(1));", "g(a.max(b)); h(b.max(1));"), [Altered, Altered]);
    assert_eq!(kinds("g(true); h(true);", "g(false); h(false);"), [Altered, Altered]);
}

#[test]
fn a_fault_does_not_hide_behind_a_rename() {
    assert_eq!(kinds("let n = a; g(n < b);", "let m = a; g(m <= b);"), [Renamed, Altered]);
    let old = "let (x, y) = (a, b); f(x); g(x); h(y); k(x);";
    let new = "let (p, q) = (a, b); f(p); g(p); h(q); k(q);";
    assert_eq!(kinds(old, new), [Renamed, Renamed, Renamed, Renamed, Altered]);
}

#[test]
fn an_extracted_variable_is_a_rearrangement_unless_its_value_differs() {
    let old = "if a < b + 1 { g(); }";
    assert_eq!(kinds(old, "let fits = a < b + 1; if fits { g(); }"), [Rearranged, Rearranged]);
    assert!(kinds(old, "let fits = a < b + 2; if fits { g(); }")[0] > Moved);
}

#[test]
fn statements_are_moved_removed_added_and_rewritten() {
    assert_eq!(kinds("g(a); h(b); k();", "h(b); k(); g(a);"), [Moved]);
    assert_eq!(kinds("g(a); h(b);", "h(b);"), [Removed]);
    assert_eq!(kinds("h(b);", "g(a); h(b);"), [Added]);
    assert_eq!(kinds("g(a, b);", "g(b, a);"), [Rewritten]);
}

#[test]
fn a_function_that_moves_to_another_file_keeps_its_statements() {
    let old = sources(&[("a.rs", "fn f() { g(1); h(2); }")]);
    let new = sources(&[("a.rs", ""), ("b.rs", "fn f() { g(1); h(2); }")]);
    let diff = SourceDiff::new(&old, &new, |_| true);
    assert!(diff.changes.iter().all(|change| change.kind <= Moved));
    assert!(diff.matched_tokens["b.rs"].iter().map(|token| token.old_file).dedup().eq(["a.rs"]));
}

#[test]
fn renaming_one_of_two_variables_with_one_name_is_a_rename() {
    let (shadowed, apart) = ("let v = [a]; let v = g(&v); h(v);", "let list = [a]; let v = g(&list); h(v);");
    assert_eq!(kinds(shadowed, apart), [Renamed, Renamed]);
    assert_eq!(kinds(apart, shadowed), [Renamed, Renamed]);
    assert_eq!(kinds(shadowed, "let v = [a]; let w = g(&v); h(w);"), [Renamed, Renamed]);
    assert_eq!(
        kinds("{ let v = a; g(v); } let v = b + 1; h(v);", "{ let w = a; g(w); } let v = b + 1; h(v);"),
        [Renamed, Renamed]
    );
}

#[test]
fn a_rename_that_makes_a_use_read_the_other_variable_is_no_rename() {
    let shadowed = "let v = [a]; let v = g(&v); h(v); k(v);";
    assert!(kinds(shadowed, "let v = [a]; let w = g(&v); h(w); k(v);").contains(&Altered));
    assert!(kinds(shadowed, "let list = [a]; let v = g(&list); h(v); k(list);").contains(&Altered));
}
