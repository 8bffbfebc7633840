//! The driver is linked as cargo links the library's other users.

use crate::project::{BINARY, Output, Project};

/// A library that needs a crate from outside its workspace, whose build script makes a shared library.
fn project_with_native_dependency() -> Project {
    let manifest = "[package]\nname = \"demo\"\nedition = \"2024\"\n[lib]\ndoctest = false\n\
                    [dependencies]\nnative.path = \"native\"\n[profile.release]\npanic = \"abort\"\n\
                    [workspace]\nexclude = [\"native\"]\n";
    let build_script = r#"fn main() {
        let out = std::env::var("OUT_DIR").unwrap();
        let arguments = ["-shared", "-fPIC", "twice.c", "-o", &format!("{out}/libtwice.so")];
        assert!(std::process::Command::new("cc").args(arguments).status().unwrap().success());
        println!("cargo::rustc-link-search=native={out}\ncargo::rustc-link-lib=dylib=twice");
    }"#;
    Project::new(&[
        ("Cargo.toml", manifest),
        (
            "src/lib.rs",
            "pub fn price(is_double: bool) -> i32 { if is_double { native::twice(21) } else { 21 } }",
        ),
        ("native/Cargo.toml", "[package]\nname = \"native\"\nedition = \"2024\"\n"),
        ("native/build.rs", build_script),
        ("native/twice.c", "int twice(int number) { return number * 2; }"),
        ("native/src/lib.rs", "unsafe extern \"C\" { pub safe fn twice(number: i32) -> i32; }"),
    ])
}

fn explore_with(project: &Project, variables: &[(&str, &str)]) -> Output {
    let mut command = project.command(BINARY);
    Output::of(command.args(["explore", "--seed=1", "--lib", "--inputs=100"]).envs(variables.iter().copied()))
}

#[test]
fn a_dependencys_build_script_can_add_a_shared_library() {
    explore_with(&project_with_native_dependency(), &[])
        .exits(0)
        .prints("assert_eq!(demo::price(true), 42);");
}

#[test]
#[ignore = "needs the nightly toolchain"]
fn on_nightly_each_crate_may_have_a_folder_of_its_own_and_its_metadata_apart() {
    let variables = [
        ("RUSTUP_TOOLCHAIN", "nightly"),
        ("CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT", "true"),
        ("CARGO_UNSTABLE_NO_EMBED_METADATA", "true"),
    ];
    explore_with(&project_with_native_dependency(), &variables)
        .exits(0)
        .prints("assert_eq!(demo::price(true), 42);");
}

#[test]
fn a_driver_that_cannot_be_linked_is_an_error() {
    let project = Project::library(
        "unsafe extern \"C\" { safe fn defined_nowhere() -> u8; }\n\
         pub fn one() -> u8 { if cfg!(test) { 1 } else { defined_nowhere() } }",
    );
    explore_with(&project, &[]).exits(2).complains("cannot build").complains("defined_nowhere");
}

#[test]
fn a_package_without_a_library_is_an_error() {
    let project = Project::new(&[("src/main.rs", "fn main() {}")]);
    project.pathcov(&["explore"]).exits(2).complains("no selected package has a library");
}
