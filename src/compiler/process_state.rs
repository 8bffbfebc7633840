//! Reads from the symbols of a linked program which state its threads can share.
//!
//! Every static that can change is in a writable section, whatever its type is and whichever crate or macro declared
//! it. The linker has already dropped the statics that no code uses.

use super::host::SymbolTable;
use super::symbols::defining_crate;
use std::fs::File;
use std::path::Path;

/// The crates whose statics are only seeds, ids, caches and locks. Such a static changes no result, except through
/// [`STATE_CHANGING_FUNCTIONS`] or a panic hook.
///
/// Tokio has no global runtime. Its signal handlers are state, but those need the statics of `signal_hook_registry`.
const HARMLESS_CRATES: &str = "std core alloc test proc_macro std_detect pathcov_runtime __pathcov_switch \
    ahash cpufeatures fastrand foldhash getrandom memchr mio parking_lot_core rand regex_automata rustix tokio";

/// The prefixes of the variables of the C runtime, of LLVM's profiler and of this tool's runtime.
const HARMLESS_PREFIXES: &str = "__dso_handle __llvm_ __prof __covrec __TMC_ __data_start __bss_start _rust_extern_ \
    __pathcov pathcov_ completed. DW.ref. lprof Profile VP TheVP TheBufferIO BufferIO DynamicBufferIO \
    ContinuouslySyncProfile CurrentVNode EndVNode FreeHook OutOfNodesWarnings PageSize RTRecord hasNonDefaultVals \
    hasStaticCounters _TLS_MODULE_BASE_ __rust_no_alloc __rust_alloc_error _dyld_private";

/// The functions that change state of the whole process: a part of each mangled name, and what the function changes.
const STATE_CHANGING_FUNCTIONS: [(&str, &str); 3] = [
    ("3std3env7set_var", "the environment"),
    ("3std3env10remove_var", "the environment"),
    ("3std3env15set_current_dir", "the current folder"),
];

/// Parts of the mangled names of the functions that give a source position at run time.
const POSITION_READERS: [&str; 3] = ["8Location6caller", "8Location4line", "8Location6column"];

/// The C function `bind` without and with a version, and the mangled name of rustix's function, which bypasses C. A
/// linker may merge names with the same ending, so the start of the C name is not marked.
const SOCKET_BINDERS: [&str; 3] = ["bind\0", "bind@", "8syscalls4bind"];

#[derive(Debug, Default)]
pub struct ProcessState {
    /// A description, for messages, of one thing that a test may change for the other tests.
    pub shared: Option<String>,
    /// Whether some code may ask for a line or a column of the sources while it runs.
    pub reads_positions: bool,
    /// Whether some code may give a socket an address, at which another test could find it.
    pub binds_sockets: bool,
}

impl ProcessState {
    /// Returns whether one test may have a way to reach what another test has set up.
    pub fn may_connect_tests(&self) -> bool {
        self.shared.is_some() || self.binds_sockets
    }

    /// Returns `None` if the program or its symbols cannot be read.
    ///
    /// The result is reliable only for unoptimized code, because inlining removes the symbols that this looks for.
    pub fn read(program: &Path) -> Option<ProcessState> {
        let cache = object::ReadCache::new(File::open(program).ok()?);
        let symbols = SymbolTable::read(&object::File::parse(&cache).ok()?)?;
        let symbol_names = &*symbols.all_names;
        Some(ProcessState {
            shared: describe_shared_state(&symbols.writable_variables, symbol_names),
            reads_positions: POSITION_READERS.iter().any(|part| contains(symbol_names, part)),
            binds_sockets: SOCKET_BINDERS.iter().any(|part| contains(symbol_names, part)),
        })
    }
}

fn contains(symbol_names: &[u8], part: &str) -> bool {
    memchr::memmem::find(symbol_names, part.as_bytes()).is_some()
}

fn describe_shared_state(variables: &[&str], symbol_names: &[u8]) -> Option<String> {
    if let Some(variable) = variables.iter().find(|variable| !is_harmless(variable)) {
        let path = format!("{:#}", rustc_demangle::demangle(variable));
        // The storage of a thread-local is nested inside the constant that the source names.
        let declared_path = path.split("::{K#").next().unwrap_or(&path);
        return Some(format!("the static `{declared_path}`"));
    }
    if has_custom_panic_hook(symbol_names) {
        return Some("a panic hook".to_owned());
    }
    for (name_part, changed_state) in STATE_CHANGING_FUNCTIONS {
        if contains(symbol_names, name_part) {
            return Some(changed_state.to_owned());
        }
    }
    None
}

/// Returns whether the program contains a panic hook that is not from one of [`HARMLESS_CRATES`].
///
/// Libtest links `set_hook` into every test binary, so that symbol shows nothing. A hook does show by its shim,
/// `<HOOK as FnOnce<(&PanicHookInfo,)>>`.
fn has_custom_panic_hook(symbol_names: &[u8]) -> bool {
    for offset in memchr::memmem::find_iter(symbol_names, "13PanicHookInfo") {
        let symbol = String::from_utf8_lossy(name_around(symbol_names, offset));
        let path = format!("{:#}", rustc_demangle::demangle(&symbol));
        let crate_name = path.trim_start_matches(['<', '&']).split("::").next().unwrap_or_default();
        if path.contains(" as core::ops::function::Fn") && !is_harmless_crate(crate_name.as_bytes()) {
            return true;
        }
    }
    false
}

/// Returns the name that contains the byte at `offset`. The names are separated by zero bytes.
fn name_around(symbol_names: &[u8], offset: usize) -> &[u8] {
    let start = memchr::memrchr(0, &symbol_names[..offset]).map_or(0, |previous_end| previous_end + 1);
    symbol_names[start..].split(|byte| *byte == 0).next().unwrap_or_default()
}

fn is_harmless_crate(crate_name: &[u8]) -> bool {
    HARMLESS_CRATES.split_whitespace().any(|harmless| harmless.as_bytes() == crate_name)
}

/// Returns whether a variable is known not to carry a result from one test to another.
fn is_harmless(symbol: &str) -> bool {
    let Ok(demangled) = rustc_demangle::try_demangle(symbol) else {
        return HARMLESS_PREFIXES.split_whitespace().any(|prefix| symbol.starts_with(prefix));
    };
    let path = format!("{demangled:#}");
    if path.contains("::__pathcov") {
        return true;
    }
    match defining_crate(symbol.as_bytes()) {
        Some(crate_name) => is_harmless_crate(crate_name),
        // In the legacy mangling, the path starts with the crate unless the static is inside a trait's method.
        None => path.split_once("::").is_some_and(|(first, _)| is_harmless_crate(first.as_bytes())),
    }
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

    #[cfg(unix)]
    #[test]
    fn this_program_has_state_and_a_text_file_is_unknown() {
        let own = ProcessState::read(&std::env::current_exe().unwrap());
        assert!(own.unwrap().shared.is_some());
        assert!(ProcessState::read(Path::new(file!())).is_none());
    }
}
