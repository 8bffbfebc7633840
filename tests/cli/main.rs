//! Drives the real binary on small projects. The modules for Linux alone use `/proc`, GNU tools or its sandbox.

#![cfg_attr(not(target_os = "linux"), allow(unused, reason = "the modules for Linux use the rest"))]

mod any_system;
#[cfg(target_os = "linux")]
mod cargo_world;
mod changed;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod confined;
#[cfg(unix)]
mod credit;
mod docs;
mod exclusions;
#[cfg(target_os = "linux")]
mod explore;
#[cfg(target_os = "linux")]
mod faults;
#[cfg(target_os = "linux")]
mod field_reports;
mod filters;
mod formats;
mod gates;
mod graph;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod hooks;
#[cfg(unix)]
mod html;
mod known_answers;
mod macros;
mod mutants;
mod planning;
mod project;
mod proofs;
mod regression;
mod reruns;
mod runners;
#[cfg(target_os = "linux")]
mod running;
#[cfg(target_os = "linux")]
mod self_check;
mod size;
#[cfg(target_os = "linux")]
mod stacks;
#[cfg(target_os = "linux")]
mod surroundings;
mod terminal;
mod triage;
