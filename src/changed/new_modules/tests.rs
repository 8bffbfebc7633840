use super::*;
use crate::changed::test_project::{API, LIB, TestProject};

/// Adds `code` to the start of a file. Returns whether it is self-contained, or `None` if it is no test module.
fn judge(file: &str, code: &str) -> Option<bool> {
    let project = TestProject::new("use far as near; fn f() { log::flush() }\n#[cfg(test)] mod old {}", "");
    let files = project.edit(file, "", code);
    let modules = NewTestModule::find_all(&files, &[API.to_owned()].into());
    modules.first().map(|module| module.is_self_contained(&StoredCode::new(&project.stored_run)))
}

#[test]
fn a_module_is_for_tests_by_its_attribute_or_by_its_file() {
    assert_eq!(
        judge(LIB, "#[cfg(test)] mod new { use super::*; #[test] fn t() { assert!(true) } }"),
        Some(true)
    );
    assert_eq!(judge(API, "mod new;"), Some(true));
    for code in ["mod new {}", "#[cfg(not(test))] mod new {}", "#[cfg(test)] mod old { fn g() {} }"] {
        assert_eq!(judge(LIB, code), None, "{code}");
    }
}

#[test]
fn a_module_that_may_change_other_code_is_not_self_contained() {
    for code in [
        "mod new { impl Drop for crate::A {} }",
        "#[macro_use] mod new;",
        "mod new { inventory::submit!(A); }",
        "mod log {}",
        "mod far {}",
    ] {
        assert_eq!(judge(API, code), Some(false), "{code}");
    }
}
