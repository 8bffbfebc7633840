//! Drives the real binary on small projects. Tests for Linux alone use `/proc`, GNU tools or its sandbox, and
//! those for Unix use shell scripts, symbolic links or signals.

#![cfg_attr(not(target_os = "linux"), allow(unused, reason = "the tests for Linux use the rest"))]

mod cargo_world;
mod changed;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod confined;
mod credit;
mod docs;
mod exclusions;
#[cfg(target_os = "linux")]
mod explore;
mod faults;
mod field_reports;
mod file_systems;
mod filters;
mod formats;
mod gates;
mod graph;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod hooks;
mod html;
mod known_answers;
mod macros;
mod mutants;
mod planning;
mod processes;
mod project;
mod proofs;
mod regression;
mod reruns;
mod runners;
mod running;
#[cfg(target_os = "linux")]
mod self_check;
mod size;
mod stacks;
mod surroundings;
mod terminal;
mod triage;
