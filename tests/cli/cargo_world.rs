//! cargo_world
