//! What a watched child tried to do that it must not.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// The child made the system call with this number, which is not known to be harmless.
    SystemCall(i64),
    /// The child made a system call of another ABI, such as 32-bit x86, in which the numbers mean other things.
    ForeignSystemCall,
    /// The child read or changed the environment variable of this name.
    Variable(String),
    /// The child wanted to exit while a thread was running. Nobody can say what that thread would have done later.
    ThreadLeftRunning,
}

/// The text is a sentence without its subject, such as "left a thread running".
impl fmt::Display for Effect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Effect::SystemCall(number) => match system_call_name(*number) {
                Some(name) => write!(out, "tried the system call `{name}`"),
                None => write!(out, "tried system call number {number}"),
            },
            Effect::ForeignSystemCall => write!(out, "tried a system call of another ABI"),
            Effect::Variable(name) => write!(out, "tried to use the environment variable `{name}`"),
            Effect::ThreadLeftRunning => write!(out, "left a thread running"),
        }
    }
}

#[cfg(target_os = "linux")]
fn system_call_name(number: i64) -> Option<&'static str> {
    let call = syscalls::Sysno::new(usize::try_from(number).ok()?)?;
    Some(call.name())
}

#[cfg(not(target_os = "linux"))]
fn system_call_name(_number: i64) -> Option<&'static str> {
    None
}
