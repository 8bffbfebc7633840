//! What differs between the systems that rustc builds for.

pub struct TargetSystem {
    /// The section of LLVM's counters, as `#[link_section]` spells it.
    pub counters_section: &'static str,
    /// The sections of the coverage map in a linked program: the file tables, the functions and the names.
    pub coverage_sections: [&'static str; 3],
    /// What comes before and after a crate's name in the name of its `staticlib`.
    pub staticlib_affixes: (&'static str, &'static str),
    /// The linker that rustc calls unless the user has configured one, if that linker is on the `PATH`.
    pub default_linker: Option<&'static str>,
    /// What must follow our runtime on the linker's command line, as some linkers read libraries strictly in order.
    pub libraries_after_runtime: &'static [&'static str],
    /// Whether the C library is linked statically even without `+crt-static`.
    pub links_statically_by_default: bool,
    /// Whether the code that runs during unwinding lies in funclets, and not in landing pads
    /// (<https://llvm.org/docs/ExceptionHandling.html#exception-handling-using-the-windows-runtime>).
    pub unwinds_with_funclets: bool,
    /// Whether `abort` ends a process without running a handler, so that the runtime cannot record where.
    pub abort_skips_handlers: bool,
}

impl TargetSystem {
    pub fn staticlib_name(&self, crate_name: &str) -> String {
        let (prefix, suffix) = self.staticlib_affixes;
        format!("{prefix}{crate_name}{suffix}")
    }
}
