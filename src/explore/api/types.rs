//! Represents a type whose generic parameters are all chosen, and writes it as another crate would.

use itertools::Itertools;
use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum ConcreteType {
    /// One of the library's public types, by its public path, with its generic arguments.
    Own(String, Vec<ConcreteType>),
    /// A primitive, a type of another crate, or the value of a `const` parameter.
    Foreign(String, Vec<ConcreteType>),
    Reference {
        is_mutable: bool,
        inner: Box<ConcreteType>,
    },
    Slice(Box<ConcreteType>),
    Array(Box<ConcreteType>, String),
    Tuple(Vec<ConcreteType>),
    /// A closure with this number of parameters and this result.
    Closure(usize, Box<ConcreteType>),
    /// A type that a test cannot write, with its text in the source.
    Unknown(String),
}

impl ConcreteType {
    /// Returns a foreign type that has no generic arguments.
    pub fn plain(name: &str) -> ConcreteType {
        ConcreteType::Foreign(name.to_owned(), Vec::new())
    }

    /// Returns the foreign type `name<argument>`.
    pub fn generic(name: &str, argument: ConcreteType) -> ConcreteType {
        ConcreteType::Foreign(name.to_owned(), vec![argument])
    }

    pub fn into_reference(self, is_mutable: bool) -> ConcreteType {
        ConcreteType::Reference { is_mutable, inner: Box::new(self) }
    }

    pub fn is_unknown(&self) -> bool {
        match self {
            ConcreteType::Reference { inner, .. } => inner.is_unknown(),
            other => matches!(other, ConcreteType::Unknown(_)),
        }
    }

    /// Returns the name and the generic arguments, if this is a primitive or a type or trait of the standard library.
    pub fn as_standard(&self) -> Option<(&str, &[ConcreteType])> {
        match self {
            ConcreteType::Foreign(path, arguments) if path.starts_with("std::") || !path.contains("::") => {
                Some((last_segment(path), arguments))
            }
            _ => None,
        }
    }

    /// Writes the type as it must be written before `::new` or `{`, as in `Vec::<u8>`.
    pub fn in_expression(&self) -> String {
        match self {
            ConcreteType::Own(..) | ConcreteType::Foreign(..) => self.to_string().replacen('<', "::<", 1),
            other => format!("<{other}>"),
        }
    }
}

pub fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

impl fmt::Display for ConcreteType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ConcreteType::Own(path, arguments) | ConcreteType::Foreign(path, arguments) => {
                match &arguments[..] {
                    [] => write!(out, "{path}"),
                    _ => write!(out, "{path}<{}>", arguments.iter().format(", ")),
                }
            }
            ConcreteType::Reference { is_mutable, inner } => {
                write!(out, "&{}{inner}", if *is_mutable { "mut " } else { "" })
            }
            ConcreteType::Slice(item) => write!(out, "[{item}]"),
            ConcreteType::Array(item, length) => write!(out, "[{item}; {length}]"),
            ConcreteType::Tuple(parts) if parts.len() == 1 => write!(out, "({},)", parts[0]),
            ConcreteType::Tuple(parts) => write!(out, "({})", parts.iter().format(", ")),
            ConcreteType::Closure(..) => write!(out, "_"),
            ConcreteType::Unknown(text) => write!(out, "{text}"),
        }
    }
}
