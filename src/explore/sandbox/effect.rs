//! What a call tried to do that a test must not.

use std::fmt;
use syscalls::Sysno;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// One that is not on the list, by its number.
    SystemCall(i64),
    /// A system call of another ABI, such as 32-bit x86, whose numbers mean other things.
    ForeignSystemCall,
    /// It read or changed the environment variable of this name.
    Variable(String),
    /// Nobody can say what the thread would have done later.
    ThreadLeftRunning,
}

/// The text follows "it".
impl fmt::Display for Effect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Effect::SystemCall(number) => match usize::try_from(*number).ok().and_then(Sysno::new) {
                Some(call) => write!(out, "tried the system call `{}`", call.name()),
                None => write!(out, "tried system call number {number}"),
            },
            Effect::ForeignSystemCall => write!(out, "tried a system call of another ABI"),
            Effect::Variable(name) => write!(out, "tried to use the environment variable `{name}`"),
            Effect::ThreadLeftRunning => write!(out, "left a thread running"),
        }
    }
}
