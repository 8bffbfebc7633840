//! Windows with the msvc toolchain, whose programs are PE files.

use super::target::TargetSystem;

pub const HOST: TargetSystem = TargetSystem {
    counters_section: ".lprfc$M",
    // The name of a section in a linked program has at most eight bytes.
    coverage_sections: [".lcovmap", ".lcovfun", ".lprfn"],
    staticlib_affixes: ("", ".lib"),
    // Rustc finds Microsoft's linker without the `PATH`.
    default_linker: None,
    libraries_after_runtime: &[],
    links_statically_by_default: false,
    unwinds_with_funclets: true,
    abort_skips_handlers: true,
};
