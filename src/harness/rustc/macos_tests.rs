//! Builds a traced program for macOS as the tool does there, and reads it. `scripts/link-for-macos.sh` runs this.

use super::archive::static_library;
use super::arguments::CompilerArguments;
use super::embedded_crate::EmbeddedCrate;
use crate::compiler::{CoverageMap, DebugInfo, HOST, ProcessState};
use crate::harness::command_output::output_of;
use crate::runtime::{self, TracingMode};
use object::{BinaryFormat, Object, ObjectSection, ObjectSymbol};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const PROGRAM: &str = r#"pub fn sign(number: i32) -> i32 {
    if number < 0 { -1 } else { 1 }
}
#[unsafe(link_section = "__DATA,__llvm_prf_cnts")]
static PROBES: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(7);
#[test]
fn calls() {
    std::hint::black_box(&PROBES);
    __pathcov_switch::is_on(1);
    std::thread::spawn(|| sign(std::hint::black_box(1))).join().unwrap();
    std::process::Command::new("true").status().unwrap();
}
"#;

fn rustc() -> Command {
    Command::new(std::env::var_os("PATHCOV_MACOS_RUSTC").expect("run scripts/link-for-macos.sh"))
}

/// Writes the runtime's archive into `folder`, and returns the library of the mutants' switches.
fn build_guests(folder: &Path) -> PathBuf {
    let tracing = EmbeddedCrate {
        files: runtime::SOURCES,
        root_file: runtime::TRACING.crate_root,
        flags: &runtime::compile_flags(TracingMode::Portable),
        output_name: "tracing.o",
    };
    let object = fs::read(tracing.build_once(folder, rustc()).unwrap()).unwrap();
    let archive = folder.join(HOST.staticlib_name(runtime::TRACING.name));
    fs::write(archive, static_library(&runtime::TRACING, object).unwrap()).unwrap();
    let switches = EmbeddedCrate {
        files: runtime::SWITCH_SOURCES,
        root_file: runtime::SWITCH_SOURCES[0].0,
        flags: &["--edition=2024", "--crate-type=rlib", "--crate-name=__pathcov_switch"],
        output_name: "lib__pathcov_switch.rlib",
    };
    switches.build_once(folder, rustc()).unwrap()
}

fn build_program(folder: &Path, switches: &Path, text: &str, opt_level: &str) -> PathBuf {
    let program = folder.join(format!("program{opt_level}"));
    let source = program.with_extension("rs");
    fs::write(&source, text).unwrap();
    // Cargo asks for unpacked debug information on macOS.
    let flags =
        ["--edition=2024", "--test", "-Csplit-debuginfo=unpacked", &format!("-Copt-level={opt_level}")];
    let mut arguments = CompilerArguments::new(flags.map(String::from));
    arguments.push(format!("--extern=__pathcov_switch={}", switches.display()));
    arguments.instrument(folder);
    output_of(rustc().args(arguments.words()).arg(source).arg("--out-dir").arg(folder)).unwrap();
    program
}

/// Returns the hashes of the name and of the body in each of LLVM's records.
fn profile_hashes(object: &object::File) -> Vec<(u64, u64)> {
    const RECORD_BYTES: usize = 64;
    let records = object.section_by_name("__llvm_prf_data").unwrap().data().unwrap();
    let word = |bytes: &[u8]| u64::from_le_bytes(*bytes.first_chunk().unwrap());
    records.chunks(RECORD_BYTES).map(|record| (word(record), word(&record[8..]))).collect()
}

#[test]
#[ignore = "needs a compiler for macOS"]
fn for_macos_a_traced_program_links_and_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let switches = build_guests(folder.path());
    for opt_level in ["0", "3"] {
        let program = build_program(folder.path(), &switches, PROGRAM, opt_level);
        let bytes = fs::read(&program).unwrap();
        let object = object::File::parse(&*bytes).unwrap();
        assert_eq!(object.format(), BinaryFormat::MachO);

        // Any other symbol may be undefined here, because the system's libraries are stubs.
        let is_defined = |name| object.symbol_by_name(name).is_some_and(|symbol| !symbol.is_undefined());
        for name in
            ["___tsan_func_entry", "__Unwind_RaiseException", "_pthread_create", "_posix_spawnp", "_exit"]
        {
            assert!(is_defined(name), "{name}");
        }
        let constructors =
            ["__mod_init_func", "__init_offsets"].iter().find_map(|name| object.section_by_name(name));
        assert!(constructors.unwrap().size() > 0);
        let counters = object.section_by_name("__llvm_prf_cnts").unwrap().data().unwrap();
        assert!(counters.len() > 8 && counters.contains(&7), "the probes lie among the counters");

        let map = CoverageMap::read(&program).unwrap();
        let is_sign =
            |(name_hash, _): &(u64, u64)| map.name(*name_hash).is_some_and(|name| name.ends_with("::sign"));
        let (name_hash, body_hash) = profile_hashes(&object).into_iter().find(is_sign).unwrap();
        let record = map.record(name_hash, body_hash).unwrap();
        assert_eq!(record.file, program.with_extension("rs"));
        assert_eq!(record.regions.iter().filter(|(extent, _)| extent.start.line == 2).count(), 3);

        let sign = object
            .symbols()
            .find(|symbol| symbol.is_definition() && symbol.name().unwrap().ends_with("4sign"));
        let frame = DebugInfo::read(&program).unwrap().frames(&[sign.unwrap().address()]).pop().unwrap();
        assert!(frame.is_function(name_hash, None));
        let (file, position) = frame.source_location.unwrap();
        assert_eq!((file, position.line), (record.file, 1));
    }
}

#[test]
#[ignore = "needs a compiler for macOS"]
fn for_macos_the_state_that_tests_may_share_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let switches = build_guests(folder.path());
    let state_of = |statement: &str| {
        let text = format!("#[test] fn calls() {{ __pathcov_switch::is_on(1); {statement}; }}");
        ProcessState::read(&build_program(folder.path(), &switches, &text, "0")).unwrap()
    };
    let plain = state_of("static FIXED: &str = \"a\"; std::hint::black_box(&FIXED)");
    assert_eq!((plain.shared, plain.binds_sockets, plain.reads_positions), (None, false, false));
    for (statement, shared) in [
        ("static mut ZERO: u8 = 0; unsafe { ZERO += 1 }", "the static `program0::calls::ZERO`"),
        ("static mut ONE: u8 = 1; unsafe { ONE += 1 }", "the static `program0::calls::ONE`"),
        (
            "thread_local!(static OWN: String = String::new()); OWN.with(|_| ())",
            "the static `program0::calls::OWN",
        ),
        ("unsafe { std::env::set_var(\"a\", \"b\") }", "the environment"),
        ("std::panic::set_hook(Box::new(|_| {}))", "a panic hook"),
    ] {
        let found = state_of(statement).shared.unwrap_or_default();
        assert!(found.starts_with(shared), "{statement}: {found}");
    }
    assert!(state_of("std::net::TcpListener::bind(\"127.0.0.1:1\").unwrap()").binds_sockets);
    assert!(state_of("std::panic::Location::caller().line()").reads_positions);
}
