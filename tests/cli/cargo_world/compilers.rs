//! Compilers that are too old or partly wrong, and `doctor`.

use crate::project::{BINARY, Output, Project, function, is_linux_mode, span};

/// With a cache of its own, as what is learnt of this compiler must not be taken for the real one's.
#[cfg(unix)]
fn with_compiler(project: &Project, script: &str, arguments: &[&str]) -> Output {
    super::write_script(project, "other-rustc", script);
    let mut command = project.command(BINARY);
    command.env("RUSTC", project.path("other-rustc")).env("XDG_CACHE_HOME", project.path("cache"));
    Output::of(command.args(arguments))
}

#[test]
fn doctor_needs_no_project_and_names_versions_and_each_check() {
    let output = Project::empty().pathcov(&["doctor"]).exits(0);
    let output = output.prints("rustc 1.").prints("LLVM").prints("none: could not find `Cargo.toml`");
    let output = output.prints("ok     match guards").prints("verdict        ready\n");
    // The other modes also check threads and processes.
    let checks = if is_linux_mode() { 11 } else { 12 };
    assert_eq!(output.stdout.matches("ok     ").count(), checks, "{}", output.stdout);
}

#[test]
fn doctor_says_what_is_missing() {
    let project = Project::library("");
    project.write(".cargo/config.toml", "build.rustdoc = 'absent-rustdoc'");
    let absent = Output::of(project.command(BINARY).env("RUSTC", "absent-rustc").arg("doctor"));
    absent.exits(2).prints("cannot run absent-rustc").prints("tests cannot be traced here");
    Output::of(project.command(BINARY).env_remove("RUSTDOC").arg("doctor"))
        .exits(0)
        .prints("missing; doctests need it");
}

#[cfg(unix)]
#[test]
fn a_compiler_that_is_too_old_is_refused_by_name() {
    let old = r#"rustc "$@" | sed -E 's/^(rustc|release:) 1\.[0-9]+\.[0-9]+/\1 1.92.1/'"#;
    let project = Project::library("");
    for arguments in [&[][..], &["doctor"]] {
        with_compiler(&project, old, arguments).exits(2).complains("rustc 1.92.1").complains("1.93 or later");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn only_the_functions_that_use_a_construct_which_comes_out_wrong_are_unmeasured() {
    // It compiles one guard of the self-check's program the wrong way round.
    let wrong = r#"for word; do case $word in */sample.rs) sed -i 's/inner < 9 =>/inner > 9 =>/' "$word";; esac; done
        exec rustc "$@""#;
    let project = Project::library(
        "pub fn guarded(n: u8) -> u8 { match n { 1 if n > 0 => panic!(), _ => 0 } }
        pub fn plain(n: u8) -> u8 { match n { 1 => 1, _ => 0 } }
        #[test] fn passes() { guarded(0); plain(0); }
        #[test] fn fails() { guarded(1); }",
    );
    let report =
        with_compiler(&project, wrong, &["--lib", "--json"]).exits(100).complains("on match guards").json();
    assert_eq!(
        (&function(&report, "guarded")["status"], span(&report, "plain")),
        (&"unmeasured".into(), (1, 2))
    );
    with_compiler(&project, wrong, &["report"]).exits(100).prints("failed the self-check on match guards");
    with_compiler(&project, wrong, &["plan", "guarded"]).exits(2).complains("failed the self-check");
    with_compiler(&project, wrong, &["doctor"])
        .exits(0)
        .prints("WRONG  match guards")
        .prints("ok     `match`");
}

/// LLVM 23 puts one more pointer after the counters' in each record, which makes 72 bytes of 64.
#[cfg(target_os = "linux")]
#[test]
fn the_runtime_finds_its_functions_among_wider_data_records() {
    let wider = r#"
        static mut WIDE: [[usize; 9]; 512] = [[0; 9]; 512];
        fn __llvm_profile_begin_data() -> usize {
            let (begin, wide) = (real_begin_data(), (&raw mut WIDE).addr());
            let bytes = (real_end_data() - begin) / real_count();
            for index in 0..real_count() {
                let (old, new) = (begin + index * bytes, wide + index * 72);
                unsafe {
                    let [name, body, counters] = *(old as *const [usize; 3]);
                    *(new as *mut [usize; 3]) = [name, body, counters.wrapping_add(old).wrapping_sub(new)];
                }
            }
            wide
        }
        fn __llvm_profile_end_data() -> usize { (&raw mut WIDE).addr() + real_count() * 72 }
        fn __llvm_profile_get_num_data(begin: usize, end: usize) -> u64 { ((end - begin) / 72) as u64 }
        fn real_count() -> usize { real_get_num_data(real_begin_data(), real_end_data()) as usize }"#;
    let project = Project::empty();
    project.write("wider.rs", wider);
    let widening = r#"for word; do case $word in */lib.rs)
            file=$(dirname "$word")/counters.rs
            sed -Ei 's/safe fn __llvm_profile_(\w+_data)/#[link_name = "__llvm_profile_\1"] safe fn real_\1/' "$file"
            cat wider.rs >> "$file" && touch widened;;
        esac; done
        exec rustc "$@""#;
    with_compiler(&project, widening, &["doctor"]).exits(0).prints("verdict        ready\n");
    assert!(project.path("widened").exists());
}
