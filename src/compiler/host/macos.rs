//! macOS, whose programs are Mach-O files.

use super::target::TargetSystem;

pub const HOST: TargetSystem = TargetSystem {
    counters_section: "__DATA,__llvm_prf_cnts",
    coverage_sections: ["__llvm_covmap", "__llvm_covfun", "__llvm_prf_names"],
    staticlib_affixes: ("lib", ".a"),
    default_linker: Some("cc"),
    libraries_after_runtime: &["-lc"],
    links_statically_by_default: false,
    unwinds_with_funclets: false,
    abort_skips_handlers: false,
};
