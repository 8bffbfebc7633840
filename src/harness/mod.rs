//! Cargo, the compiler wrapper and the test processes.
