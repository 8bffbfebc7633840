//! Takes in cargo-llvm-cov's exports.
