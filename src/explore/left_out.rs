//! The reasons for which a public function gets no test.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum LeftOutReason {
    /// A whole source file could not be parsed, so its functions are not known.
    FileNotParsed,
    Unsafe,
    Async,
    /// The linked program shows that the function can reach this effect, so it was never called.
    CanReachEffect(String),
    /// The sandbox stopped the function when it tried this effect, and it was not called again.
    TriedEffect(String),
    /// The sandbox stopped some inputs when they tried this effect. The other inputs may have become tests.
    TriedEffectOnSomeInputs(String),
    /// The function is the `Debug` impl of a type that may contain an error.
    MayPrintError,
    /// The function takes this type, and no way is known to write a value of it.
    NoValueOfType(String),
    /// The function takes this type of the library's own, and no possible call returns one.
    NoCallReturns(String),
    /// The compiler rejected the call with this message.
    DoesNotCompile(String),
}

impl LeftOutReason {
    /// Whether a summary lists this reason before the others. The functions that were avoided for safety matter most,
    /// along with the code that was not looked at at all.
    pub fn is_listed_first(&self) -> bool {
        match self {
            Self::FileNotParsed
            | Self::Unsafe
            | Self::Async
            | Self::CanReachEffect(_)
            | Self::TriedEffect(_)
            | Self::TriedEffectOnSomeInputs(_) => true,
            Self::MayPrintError
            | Self::NoValueOfType(_)
            | Self::NoCallReturns(_)
            | Self::DoesNotCompile(_) => false,
        }
    }
}

impl fmt::Display for LeftOutReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FileNotParsed => write!(out, "it cannot be parsed"),
            Self::Unsafe => write!(out, "it is an `unsafe fn`"),
            Self::Async => write!(out, "it is an `async fn`"),
            Self::CanReachEffect(effect) => write!(out, "it can reach {effect}"),
            Self::TriedEffect(effect) => write!(out, "it {effect}"),
            Self::TriedEffectOnSomeInputs(effect) => {
                write!(out, "it {effect} on some inputs, so those inputs were not made into tests")
            }
            Self::MayPrintError => write!(out, "its result may hold an error's `Debug` text"),
            Self::NoValueOfType(name) => write!(out, "no value of `{name}` can be made"),
            Self::NoCallReturns(name) => {
                write!(out, "it needs a `{name}`, and no function that can be called returns one")
            }
            Self::DoesNotCompile(error) => write!(out, "the call does not compile: {error}"),
        }
    }
}
