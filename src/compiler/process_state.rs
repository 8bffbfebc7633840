//! What the symbols of a linked program say about the state that its threads can share.
//!
//! Every static that can change lies in a writable section, whatever its type is called and whichever crate or
//! macro declared it. The linker has dropped those that no code uses.

use super::symbols::defining_crate;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};
use std::fs::File;
use std::path::Path;

/// How the names of the sections begin that only the loader or the counters write to.
const FIXED_SECTIONS: [&str; 6] =
    [".data.rel.ro", ".init_array", ".fini_array", ".got", "__llvm_", "__sancov"];

/// The crates whose statics hold only seeds, caches and locks that change no result, unless through [`MUTATORS`].
const HARMLESS_CRATES: &str = "std core alloc test proc_macro std_detect pathcov_runtime __pathcov_switch ahash cpufeatures fastrand \
    foldhash getrandom memchr parking_lot_core rand regex_automata rustix";

/// How the names begin that the C runtime, LLVM's profiler and our own runtime give their variables.
const HARMLESS_PREFIXES: &str = "__dso_handle __llvm_ __prof __covrec __TMC_ __data_start __bss_start _rust_extern_ \
    __pathcov pathcov_ completed. DW.ref. lprof Profile VP TheVP TheBufferIO BufferIO DynamicBufferIO \
    ContinuouslySyncProfile CurrentVNode EndVNode FreeHook OutOfNodesWarnings PageSize RTRecord hasNonDefaultVals \
    hasStaticCounters _TLS_MODULE_BASE_ __rust_no_alloc __rust_alloc_error";

/// Parts of the mangled names of the functions that change the state that the system keeps for a process.
const MUTATORS: [(&str, &str); 3] = [
    ("3std3env7set_var", "the environment"),
    ("3std3env10remove_var", "the environment"),
    ("3std3env15set_current_dir", "the current folder"),
];

const POSITION_READERS: [&str; 3] = ["8Location6caller", "8Location4line", "8Location6column"];

#[derive(Debug, Default)]
pub struct ProcessState {
    /// One thing that a test may change for the others, in words.
    pub shared: Option<String>,
    /// Some code may ask for a line or a column of the sources as it runs.
    pub reads_positions: bool,
}

impl ProcessState {
    /// None if the program or its symbols cannot be read. Optimized code may have inlined the functions looked for.
    pub fn read(program: &Path) -> Option<ProcessState> {
        let cache = object::ReadCache::new(File::open(program).ok()?);
        let object = object::File::parse(&cache).ok()?;
        // One read of all names is much quicker than one for each.
        let names = object.section_by_name(".strtab")?.data().ok()?;
        let has = |part: &str| memchr::memmem::find(names, part.as_bytes()).is_some();
        let sections = Vec::from_iter(object.sections().filter(is_writable).map(|section| section.index()));
        let mut variables = Vec::new();
        for symbol in object.symbols() {
            let is_variable =
                matches!(symbol.kind(), SymbolKind::Data | SymbolKind::Tls) && symbol.size() > 0;
            if is_variable && symbol.section_index().is_some_and(|index| sections.contains(&index)) {
                variables.push(symbol.name().ok()?);
            }
        }
        let shared = if let Some(variable) = variables.into_iter().find(|name| !is_harmless(name)) {
            let path = format!("{:#}", rustc_demangle::demangle(variable));
            // A thread-local's storage lies in a closure inside the constant that names it.
            Some(format!("the static `{}`", path.split("::{K#").next().unwrap_or(&path)))
        } else if has_own_panic_hook(names) {
            Some("a panic hook".to_owned())
        } else {
            MUTATORS.iter().find(|(part, _)| has(part)).map(|(_, what)| (*what).to_owned())
        };
        Some(ProcessState { shared, reads_positions: POSITION_READERS.into_iter().any(has) })
    }
}

fn is_writable<'a>(section: &impl ObjectSection<'a>) -> bool {
    use SectionKind::{Data, Tls, UninitializedData, UninitializedTls};
    let name = section.name().unwrap_or_default();
    matches!(section.kind(), Data | UninitializedData | Tls | UninitializedTls)
        && !FIXED_SECTIONS.iter().any(|start| name.starts_with(start))
}

/// Libtest links `set_hook` into every test. What shows a hook is its shim, `<HOOK as FnOnce<(&PanicHookInfo,)>>`.
fn has_own_panic_hook(names: &[u8]) -> bool {
    memchr::memmem::find_iter(names, "13PanicHookInfo").any(|offset| {
        let start = memchr::memrchr(0, &names[..offset]).map_or(0, |end| end + 1);
        let name =
            String::from_utf8_lossy(names[start..].split(|byte| *byte == 0).next().unwrap_or_default());
        let path = format!("{:#}", rustc_demangle::demangle(&name));
        let owner = path.trim_start_matches(['<', '&']).split("::").next().unwrap_or_default();
        path.contains(" as core::ops::function::Fn")
            && !HARMLESS_CRATES.split_whitespace().any(|name| name == owner)
    })
}

fn is_harmless(symbol: &str) -> bool {
    let Ok(demangled) = rustc_demangle::try_demangle(symbol) else {
        return HARMLESS_PREFIXES.split_whitespace().any(|prefix| symbol.starts_with(prefix));
    };
    let path = format!("{demangled:#}");
    // The older mangling begins with the crate too, unless the static is in a trait's method.
    let owner = defining_crate(symbol.as_bytes()).or_else(|| Some(path.split_once("::")?.0.as_bytes()));
    path.contains("::__pathcov")
        || HARMLESS_CRATES.split_whitespace().any(|name| Some(name.as_bytes()) == owner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_static_is_harmless_only_if_it_is_known_to_be() {
        for symbol in ["_RNvCs1_3std4HOOK", "_ZN6memchr2FN17h0123456789abcdefE", "lprofDirMode"] {
            assert!(is_harmless(symbol), "{symbol}");
        }
        for symbol in ["_RNvCs1_4demo5COUNT", "_ZN3log6LOGGER17h0123456789abcdefE", "sqlite3Config"] {
            assert!(!is_harmless(symbol), "{symbol}");
        }
    }

    #[test]
    fn this_program_has_state_and_a_text_file_is_unknown() {
        let own = ProcessState::read(&std::env::current_exe().unwrap());
        assert!(own.unwrap().shared.is_some());
        assert!(ProcessState::read(Path::new(file!())).is_none());
    }
}
