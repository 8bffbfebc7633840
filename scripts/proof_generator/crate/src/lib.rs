//! `proof_oracle.py` fills a copy of this package with functions and calls.
#![allow(warnings, arithmetic_overflow, unconditional_panic, static_mut_refs, dangerous_implicit_autorefs)]

#[cfg(test)]
mod calls;
mod functions;
#[cfg(test)]
mod inputs;
mod traps;
mod world;

pub use {functions::*, traps::*};

/// MIR prints its paths as it prints those of the library's `alloc`.
mod alloc {
    pub struct Vec(pub crate::world::Fickle);

    impl Vec {
        pub fn is_empty(&self) -> bool {
            unsafe { crate::world::Ask::ask(&self.0) }
        }
    }
}
