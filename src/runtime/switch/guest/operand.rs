//! Reads a value of any type, if it is a number, a character or a text.
//!
//! A trait bound would refuse other types, and would change what the compiler infers for the code under test. So the
//! type is recognised at run time, by its name. The name of every type that is not built in has a path, so none
//! is mistaken for one that is.

use crate::format::flag;
use core::cmp::Ordering;
use core::marker::PhantomData;

/// A reference to a value, with the name of its type.
pub struct Operand<'a> {
    type_name: &'static str,
    address: *const u8,
    size: usize,
    borrow: PhantomData<&'a u8>,
}

pub fn operand<T: ?Sized>(value: &T) -> Operand<'_> {
    Operand {
        type_name: core::any::type_name::<T>(),
        address: (value as *const T).cast(),
        size: size_of_val(value),
        borrow: PhantomData,
    }
}

#[derive(Clone, Copy)]
pub enum Scalar<'a> {
    Integer(i128),
    Character(char),
    Float(f64),
    Text(&'a str),
    Other,
}

impl<'a> Operand<'a> {
    pub fn value(&self) -> Scalar<'a> {
        if self.type_name == "str" {
            // SAFETY: the address and the size are those of a `str` that is borrowed for `'a`.
            return Scalar::Text(unsafe {
                str::from_utf8_unchecked(core::slice::from_raw_parts(self.address, self.size))
            });
        }
        let referenced_type = self.type_name.trim_start_matches('&');
        let mut references = self.type_name.len() - referenced_type.len();
        let type_name = match referenced_type {
            "str" => {
                references -= 1;
                "&str"
            }
            name => name,
        };
        // Every name that `read` knows is that of a sized type, so references to it are plain addresses.
        let address = || {
            let mut address = self.address;
            for _ in 0..references {
                // SAFETY: the name of the type says that a reference is stored at the address.
                address = unsafe { *address.cast::<*const u8>() };
            }
            address
        };
        // SAFETY: past its references, the operand is a value of the named type, and is borrowed for `'a`.
        unsafe { read(type_name, address) }
    }
}

/// # Safety
///
/// If the name is that of a built-in type, `address` must return the address of such a value, which lives for `'a`.
unsafe fn read<'a>(type_name: &str, address: impl Fn() -> *const u8) -> Scalar<'a> {
    // SAFETY: each arm reads the type that it names.
    unsafe {
        match type_name {
            "usize" => Scalar::Integer(*address().cast::<usize>() as i128),
            "isize" => Scalar::Integer(*address().cast::<isize>() as i128),
            "u8" => Scalar::Integer((*address()).into()),
            "u16" => Scalar::Integer((*address().cast::<u16>()).into()),
            "u32" => Scalar::Integer((*address().cast::<u32>()).into()),
            "u64" => Scalar::Integer((*address().cast::<u64>()).into()),
            "u128" => i128::try_from(*address().cast::<u128>()).map_or(Scalar::Other, Scalar::Integer),
            "i8" => Scalar::Integer((*address().cast::<i8>()).into()),
            "i16" => Scalar::Integer((*address().cast::<i16>()).into()),
            "i32" => Scalar::Integer((*address().cast::<i32>()).into()),
            "i64" => Scalar::Integer((*address().cast::<i64>()).into()),
            "i128" => Scalar::Integer(*address().cast::<i128>()),
            "bool" => Scalar::Text(if *address().cast::<bool>() { "true" } else { "false" }),
            "char" => Scalar::Character(*address().cast::<char>()),
            "f32" => Scalar::Float((*address().cast::<f32>()).into()),
            "f64" => Scalar::Float(*address().cast::<f64>()),
            "&str" => Scalar::Text(*address().cast::<&str>()),
            _ => Scalar::Other,
        }
    }
}

impl Scalar<'_> {
    pub fn type_flag(self) -> u64 {
        match self {
            Scalar::Integer(_) => flag::INTEGERS,
            Scalar::Character(_) => flag::CHARACTERS,
            Scalar::Float(_) => flag::FLOATS,
            Scalar::Text(_) => flag::TEXTS,
            Scalar::Other => flag::OTHER_TYPES,
        }
    }

    pub fn compare(self, other: Scalar) -> Option<Ordering> {
        match (self, other) {
            (Scalar::Integer(left), Scalar::Integer(right)) => Some(left.cmp(&right)),
            (Scalar::Character(left), Scalar::Character(right)) => Some(left.cmp(&right)),
            (Scalar::Text(left), Scalar::Text(right)) => Some(left.cmp(right)),
            _ => self.as_number().partial_cmp(&other.as_number()),
        }
    }

    /// Returns NaN for what is no number.
    pub fn as_number(self) -> f64 {
        match self {
            Scalar::Integer(number) => number as f64,
            Scalar::Character(character) => u32::from(character).into(),
            Scalar::Float(number) => number,
            Scalar::Text(_) | Scalar::Other => f64::NAN,
        }
    }
}
