use super::FileComparison;
use crate::model::{Extent, Position, SourceText};
use itertools::Itertools;

fn text(code: &str) -> SourceText {
    SourceText::from(code.to_owned())
}

fn edits(old: &str, new: &str) -> Vec<String> {
    FileComparison::new(&text(old), &text(new)).edits.iter().map(ToString::to_string).collect()
}

#[test]
fn layout_comments_and_moves_are_no_edits() {
    let (old, new) = ("fn a(){x=-1;}\nfn b() {}", "// why\nfn b() {}\n\nfn a() {\n    x = -1; /* so */\n}");
    assert_eq!(edits(old, new), [""; 0]);
    let places = FileComparison::new(&text(old), &text(new)).moves;
    assert_eq!([places.line(1), places.line(2), places.line(3)], [Some(4), Some(2), None]);
}

#[test]
fn each_edit_is_put_on_the_innermost_item() {
    let old = "mod m { const N: u8 = 1; struct S; impl Drop for S { fn drop(&mut self) { a && b; } } }";
    for (from, to, expected) in [
        ("= 1", "= 2", "the constant `m::N` changed"),
        ("struct S;", "struct S(u8);", "the type `m::S` changed"),
        ("a && b", "a & &b", "the function `m::<S as Drop>::drop` changed"),
        ("fn drop", "#[inline] fn drop", "the signature of `m::<S as Drop>::drop` changed"),
        ("impl", "#[cfg(x)] impl", "the impl `m::<S as Drop>` changed"),
        ("struct S;", "struct S; use a::b as c;", "the import `m::a::b as c` is new"),
        ("struct S;", "", "the type `m::S` is gone"),
        ("mod m", "#![no_std] mod m", "something outside any function changed"),
    ] {
        assert_eq!(edits(old, &old.replace(from, to)), [expected]);
    }
}

#[test]
fn doc_comments_are_told_from_code() {
    let [edit] = &FileComparison::new(&text("/// a\nfn f() {}"), &text("/// b\nfn f() {}")).edits[..] else {
        panic!()
    };
    assert_eq!([edit.in_docs, edit.in_head, edit.in_body], [true, false, false]);
}

#[test]
fn only_the_changed_statements_are_named_and_their_other_tokens_still_map() {
    let old = text("fn f() {\n    let a = 1;\n    if a > b { g(a, b) }\n}");
    let new = text("fn f() {\n    h();\n    let a = 1;\n    if a >= b { g(a, b) }\n}");
    let FileComparison { edits, moves: places } = FileComparison::new(&old, &new);
    let show = |source: &SourceText, all: &[Extent]| all.iter().map(|at| source.slice(*at)).join(" ");
    let found =
        edits[0].statements.iter().map(|it| format!("{}|{}", show(&old, &it.old), show(&new, &it.new)));
    assert_eq!(found.collect_vec(), ["|h();", "if a > b {|if a >= b {"]);
    assert_eq!(places.position(Position { line: 3, column: 12 }), Some(Position { line: 4, column: 13 }));
    assert_eq!(places.position(Position { line: 3, column: 10 }), None);
}

#[test]
fn a_namesake_that_is_added_leaves_the_others_alone() {
    let old = "#[cfg(a)] fn f() { 1 }";
    assert_eq!(edits(old, &format!("#[cfg(b)] fn f() {{ 2 }} {old}")), ["the function `f` is new"]);
}

#[test]
fn text_that_is_not_rust_is_compared_all_the_same() {
    for (old, new) in [("1 + 2", "1 + 3"), ("a\n{ \"", "a\n( \"")] {
        assert_eq!(edits(old, new), ["something outside any function changed"]);
        assert_eq!(edits(old, old), [""; 0]);
    }
}
