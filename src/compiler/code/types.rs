//! Types, as MIR prints them.

use super::cursor::Cursor;
use std::hash::{Hash, Hasher};

pub const LIBRARY_CRATES: [&str; 3] = ["alloc", "core", "std"];

pub const PRIMITIVE_TYPES: [&str; 17] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "str", "u8", "u16", "u32",
    "u64", "u128", "usize",
];

/// The types of the standard library that anything is known of, by their paths in it. No two have one name.
pub const LIBRARY_TYPES: [&str; 19] = [
    "boxed::Box",
    "cmp::Ordering",
    "collections::BTreeMap",
    "collections::BTreeSet",
    "collections::HashMap",
    "collections::HashSet",
    "collections::VecDeque",
    "convert::Infallible",
    "ops::ControlFlow",
    "ops::Range",
    "ops::RangeFrom",
    "ops::RangeFull",
    "ops::RangeInclusive",
    "ops::RangeTo",
    "option::Option",
    "result::Result",
    "string::String",
    "task::Poll",
    "vec::Vec",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type<'a>(pub &'a str);

/// The values of an integer type of up to 64 bits, of `bool` or of `char`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    pub min: i128,
    pub max: i128,
}

impl Integer {
    pub const BOOL: Integer = Integer { min: 0, max: 1 };
    pub const USIZE: Integer = Integer { min: 0, max: usize::MAX as i128 };

    /// The value with the same low bits.
    pub fn wrap(self, value: i128) -> i128 {
        value.wrapping_sub(self.min).rem_euclid(self.max - self.min + 1) + self.min
    }
}

impl<'a> Type<'a> {
    pub const UNKNOWN: Type<'static> = Type("");

    pub fn integer(self) -> Option<Integer> {
        let bits = match (self.0, self.0.get(1..)?) {
            ("bool", _) => return Some(Integer::BOOL),
            ("char", _) => return Some(Integer { min: 0, max: u32::from(char::MAX).into() }),
            (_, "size") => usize::BITS,
            (_, bits @ ("8" | "16" | "32" | "64")) => bits.parse().ok()?,
            _ => return None,
        };
        match self.0.as_bytes()[0] {
            b'u' => Some(Integer { min: 0, max: (1 << bits) - 1 }),
            b'i' => Some(Integer { min: -(1 << (bits - 1)), max: (1 << (bits - 1)) - 1 }),
            _ => None,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self.0, "f32" | "f64")
    }

    /// Also a slice or an array.
    pub fn is_primitive(self) -> bool {
        PRIMITIVE_TYPES.contains(&self.0) || self.0.starts_with('[')
    }

    pub fn is_unique_reference(self) -> bool {
        self.0.starts_with("&mut ")
    }

    pub fn is_box(self) -> bool {
        self.library_name() == Some("Box")
    }

    /// MIR copies these to reach what they point to.
    pub fn is_unique_pointer(self) -> bool {
        self.is_unique_reference() || self.is_box()
    }

    /// What a reference refers to.
    pub fn referent(self) -> Option<Type<'a>> {
        let rest = self.0.strip_prefix('&')?;
        let rest = if rest.starts_with('\'') { rest.split_once(' ')?.1 } else { rest };
        Some(Type(rest.strip_prefix("mut ").unwrap_or(rest)))
    }

    /// The type less all the references around it.
    pub fn peeled(self) -> Type<'a> {
        self.referent().map_or(self, Type::peeled)
    }

    /// The element type of a slice or an array, and an array's length if that is a number.
    pub fn sequence(self) -> Option<(Type<'a>, Option<i128>)> {
        let mut cursor = Cursor::new(self.0.strip_prefix('[')?);
        let element = Type(cursor.until(&["; "])?);
        Some((
            element,
            cursor.rest().strip_prefix("; ").and_then(|rest| rest.strip_suffix(']')?.parse().ok()),
        ))
    }

    /// The path of a struct or an enum.
    pub fn path(self) -> Option<&'a str> {
        let path = self.0.split('<').next()?;
        let is_path = path.chars().all(|mark| mark.is_alphanumeric() || "_:#".contains(mark));
        (is_path && !path.is_empty() && (path == self.0 || self.0.ends_with('>'))).then_some(path)
    }

    /// The name of one of [`LIBRARY_TYPES`]. Locals and fields have their types printed in full.
    pub fn library_name(self) -> Option<&'a str> {
        let (root, rest) = self.path()?.split_once("::")?;
        rest.rsplit("::").next().filter(|_| LIBRARY_CRATES.contains(&root) && LIBRARY_TYPES.contains(&rest))
    }

    /// Whether it is made of the library's types alone, so that none of the program's code comes with it.
    pub fn is_all_library(self) -> bool {
        let mut names =
            self.0.split(|mark: char| " &<>[](),;".contains(mark)).filter(|name| !name.is_empty());
        let is_known = |name: Type| {
            name.integer().is_some()
                || name.is_float()
                || name.library_name().is_some()
                || matches!(name.0, "mut" | "str")
        };
        !self.0.is_empty() && names.all(|name| is_known(Type(name)))
    }

    pub fn first_argument(self) -> Option<Type<'a>> {
        Cursor::new(self.0.split_once('<')?.1).until(&[", "]).map(Type)
    }
}

/// A closure's type holds its place in the file, which says nothing of what the code does.
impl Hash for Type<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let mut parts = self.0.split('@');
        parts.next().hash(hasher);
        parts.for_each(|part| part.split_once('}').map(|(_, rest)| rest).hash(hasher));
    }
}
