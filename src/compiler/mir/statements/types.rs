//! Types, as MIR prints them.

use crate::compiler::mir::text::TextCursor;
use crate::model::is_identifier_char;
use std::hash::{Hash, Hasher};

/// The crates of the standard library.
pub const LIBRARY_CRATES: [&str; 3] = ["alloc", "core", "std"];

pub const PRIMITIVE_TYPES: [&str; 17] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "str", "u8", "u16", "u32",
    "u64", "u128", "usize",
];

/// The types of the standard library that the prover knows, by their paths after the crate. No two share a name.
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

/// The text of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MirType<'a>(pub &'a str);

/// The least and the greatest value of a number, such as those of its type. Both bounds are inclusive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntegerBounds {
    pub min: i128,
    pub max: i128,
}

impl IntegerBounds {
    pub const BOOL: IntegerBounds = IntegerBounds { min: 0, max: 1 };
    pub const CHAR: IntegerBounds = IntegerBounds { min: 0, max: char::MAX as i128 };
    pub const USIZE: IntegerBounds = IntegerBounds { min: 0, max: usize::MAX as i128 };

    /// Returns the value within these bounds that has the same low bits as `value`, as an `as` cast does.
    pub fn wrap(self, value: i128) -> i128 {
        value.wrapping_sub(self.min).rem_euclid(self.max - self.min + 1) + self.min
    }

    /// Returns the width in bits of the integer type that has these bounds.
    pub fn bit_count(self) -> i128 {
        (self.max - self.min).count_ones().into()
    }
}

impl<'a> MirType<'a> {
    pub const UNKNOWN: MirType<'static> = MirType("");

    /// Returns the bounds of `bool`, of `char`, or of an integer type of up to 64 bits.
    pub fn integer_bounds(self) -> Option<IntegerBounds> {
        match self.0 {
            "bool" => return Some(IntegerBounds::BOOL),
            "char" => return Some(IntegerBounds::CHAR),
            _ => {}
        }
        let (signedness, width) = self.0.split_at_checked(1)?;
        let bits = match width {
            "8" => 8,
            "16" => 16,
            "32" => 32,
            "64" => 64,
            "size" => usize::BITS,
            _ => return None,
        };
        match signedness {
            "u" => Some(IntegerBounds { min: 0, max: (1 << bits) - 1 }),
            "i" => Some(IntegerBounds { min: -(1 << (bits - 1)), max: (1 << (bits - 1)) - 1 }),
            _ => None,
        }
    }

    /// Returns whether the type has [`Self::integer_bounds`]. So `bool` and `char` count, and `u128` does not.
    pub fn is_integer(self) -> bool {
        self.integer_bounds().is_some()
    }

    pub fn is_float(self) -> bool {
        matches!(self.0, "f32" | "f64")
    }

    /// Returns whether the type is one of [`PRIMITIVE_TYPES`], a slice or an array.
    pub fn is_primitive(self) -> bool {
        PRIMITIVE_TYPES.contains(&self.0) || self.0.starts_with('[')
    }

    pub fn is_unique_reference(self) -> bool {
        self.0.starts_with("&mut ")
    }

    pub fn is_box(self) -> bool {
        self.library_name() == Some("Box")
    }

    /// Returns whether the type is `&mut _` or `Box<_>`. MIR copies such a pointer to reach what it points to.
    pub fn is_unique_pointer(self) -> bool {
        self.is_unique_reference() || self.is_box()
    }

    /// Returns `T` for `&T` and `&mut T`.
    pub fn referent(self) -> Option<MirType<'a>> {
        let mut rest = self.0.strip_prefix('&')?;
        if rest.starts_with('\'') {
            let (_lifetime, after) = rest.split_once(' ')?;
            rest = after;
        }
        Some(MirType(rest.strip_prefix("mut ").unwrap_or(rest)))
    }

    /// Returns `T` for `*const T` and `*mut T`.
    pub fn raw_pointee(self) -> Option<MirType<'a>> {
        self.0.strip_prefix("*const ").or_else(|| self.0.strip_prefix("*mut ")).map(MirType)
    }

    /// Returns `T` for `T`, `&T`, `&&mut T` and so on.
    pub fn without_references(self) -> MirType<'a> {
        self.referent().map_or(self, MirType::without_references)
    }

    /// Returns `T` for `[T]` and `[T; N]`.
    pub fn element_type(self) -> Option<MirType<'a>> {
        TextCursor::new(self.0.strip_prefix('[')?).until(&["; "]).map(MirType)
    }

    pub fn is_slice_or_array(self) -> bool {
        self.element_type().is_some()
    }

    /// Returns `N` for `[T; N]`, if `N` is a number.
    pub fn array_length(self) -> Option<i128> {
        let mut cursor = TextCursor::new(self.0.strip_prefix('[')?);
        cursor.until(&["; "])?;
        cursor.rest().strip_prefix("; ")?.strip_suffix(']')?.parse().ok()
    }

    /// Returns the path of a named type, without its generic arguments.
    pub fn path(self) -> Option<&'a str> {
        let path = match self.0.split_once('<') {
            Some((path, arguments)) if arguments.ends_with('>') => path,
            Some(_) => return None,
            None => self.0,
        };
        if !path.is_empty() && path.chars().all(MirType::is_path_char) { Some(path) } else { None }
    }

    /// Returns whether a character can be part of a path such as `a::r#type::B`.
    pub fn is_path_char(character: char) -> bool {
        is_identifier_char(character) || character == ':' || character == '#'
    }

    /// Returns the name of the type, such as `Option`, if it is the full path of one of [`LIBRARY_TYPES`].
    ///
    /// MIR prints the types of locals and fields with their full paths.
    pub fn library_name(self) -> Option<&'a str> {
        let (crate_name, path) = self.path()?.split_once("::")?;
        if !LIBRARY_CRATES.contains(&crate_name) || !LIBRARY_TYPES.contains(&path) {
            return None;
        }
        path.rsplit("::").next()
    }

    /// Returns whether the type consists of known library and primitive types only. Such a type has no `Drop` or
    /// other trait implementation that the program wrote.
    pub fn has_only_library_types(self) -> bool {
        let is_known = |word: MirType| {
            word.is_integer()
                || word.is_float()
                || word.library_name().is_some()
                || matches!(word.0, "mut" | "str")
        };
        let words = self.0.split(|character| " &<>[](),;".contains(character));
        self != MirType::UNKNOWN && words.filter(|word| !word.is_empty()).map(MirType).all(is_known)
    }

    /// Returns `A` for `T<A, B>`.
    pub fn first_type_argument(self) -> Option<MirType<'a>> {
        let (_, arguments) = self.0.split_once('<')?;
        TextCursor::new(arguments).until(&[", "]).map(MirType)
    }
}

/// The hash leaves out the span in a type such as `{closure@src/lib.rs:1:2: 1:5}`. A function that only moves in its
/// file then keeps its cached proofs.
impl Hash for MirType<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let mut parts = self.0.split('@');
        parts.next().hash(hasher);
        for part in parts {
            let after_span = part.split_once('}').map(|(_span, rest)| rest);
            after_span.hash(hasher);
        }
    }
}
