//! Restricts what a child process may do.
//!
//! A [`Confinement`] is an option of `Supervisor::spawn_with`. It has three independent parts:
//!
//! | Part | Mechanism | What happens to a child that goes too far |
//! |---|---|---|
//! | [`WriteConfinement`] | Landlock | The system call fails |
//! | [`ResourceLimits`] | `setrlimit` | The allocation fails, or the write raises `SIGXFSZ` |
//! | [`EffectWatch`] | seccomp | The child is killed before the system call runs, and the [`Effect`] is reported |
//!
//! Only Linux enforces any of them. The sandbox guards against accidents, not against code that is written to escape.

mod confinement;
mod effect;
#[cfg(not(target_os = "linux"))]
mod elsewhere;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(all(test, target_os = "linux"))]
mod tests;

#[cfg_attr(not(target_os = "linux"), allow(unused_imports, reason = "only Linux has a user of these"))]
pub use confinement::{
    Confinement, EffectWatch, LandlockSupport, OutsideIpc, ResourceLimits, WriteConfinement,
};
pub use effect::Effect;
#[cfg(not(target_os = "linux"))]
#[allow(unused_imports, reason = "only Linux has a user of `landlock_support`")]
pub use elsewhere::{EffectWatcher, landlock_support, spawn};
#[cfg(target_os = "linux")]
pub use linux::{EffectWatcher, landlock_support, spawn};
