//! Only a member's functions pay for hooks.

use crate::project::{Project, function};
use iced_x86::{Decoder, DecoderOptions};
use object::{Object, ObjectSection, ObjectSymbol};
use std::fs;

const OUTSIDER: &str = "
pub fn apply<T>(bytes: &[u8], with: impl Fn(u8) -> T) -> Vec<T> { vec![with(bytes[0]), with(bytes[1])] }
";

/// Its decision has probes and no counter, and is compiled only in the crate that calls it.
const BASE: &str = "
macro_rules! attempt { ($($code:tt)*) => { (|| { $($code)* })() } }
pub fn probed<T>(byte: u8) -> u8 {
    attempt! { if byte > 3 { 1 } else { 2 } }
}
";

const USER: &str = "
pub fn counted(byte: u8) -> u8 { if byte > 3 { base::probed::<()>(byte) } else { base::probed::<()>(0) } }
#[test] fn runs() { outsider::apply(&[1, 9], counted); }
";

/// The names of the functions in a program that call the entry hook.
fn hooked(program: &[u8]) -> Vec<String> {
    let program = object::File::parse(program).unwrap();
    let text = program.section_by_name(".text").unwrap();
    let entry = program.symbol_by_name("__tsan_func_entry").unwrap().address();
    let is_hooked = |symbol: &object::Symbol| {
        let body = text.data_range(symbol.address(), symbol.size()).unwrap().unwrap_or_default();
        let mut instructions = Decoder::with_ip(64, body, symbol.address(), DecoderOptions::NONE);
        instructions.iter().any(|instruction| instruction.near_branch64() == entry)
    };
    let name = |symbol: object::Symbol| format!("{:#}", rustc_demangle::demangle(symbol.name().unwrap()));
    program.symbols().filter(is_hooked).map(name).collect()
}

#[test]
fn instances_of_std_and_of_dependencies_have_no_hooks_and_members_keep_theirs() {
    let manifest = |name| format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n");
    let dependencies = "[dependencies]\nbase.path = \"../base\"\noutsider.path = \"../outsider\"\n";
    let project = Project::new(&[
        (
            "Cargo.toml",
            "[workspace]\nresolver = \"3\"\nmembers = [\"base\", \"user\"]\nexclude = [\"outsider\"]",
        ),
        ("outsider/Cargo.toml", &manifest("outsider")),
        ("outsider/src/lib.rs", OUTSIDER),
        ("base/Cargo.toml", &manifest("base")),
        ("base/src/lib.rs", BASE),
        ("user/Cargo.toml", &(manifest("user") + dependencies)),
        ("user/src/lib.rs", USER),
    ]);
    let report = project.json(&["--lib"]);
    for name in ["counted", "{attempt!}"] {
        let function = function(&report, name);
        assert_eq!((function["rank"].as_u64(), function["exact"].as_bool()), (Some(2), Some(true)), "{name}");
    }

    let program = project.built_files().into_iter().find(|path| {
        path.extension().is_none() && path.file_name().unwrap().to_str().unwrap().starts_with("user-")
    });
    let hooked = hooked(&fs::read(program.unwrap()).unwrap());
    let has = |start: &str| hooked.iter().any(|name| name.starts_with(start));
    assert!(has("user::counted") && has("base::probed::<()>::{closure"), "{hooked:#?}");
    assert!(!has("outsider::") && !has("core::") && !has("<alloc::vec::Vec"), "{hooked:#?}");
}
