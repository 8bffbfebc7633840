//! Finds the crate that defines a function, from the function's symbol.
//!
//! A binary contains many instances of generic functions from `std` and from dependencies, and they must be told
//! apart from the workspace's own functions. The demangled name does not do that: `<u8 as core::From>::from` does not
//! show which crate contains the `impl`.
//!
//! The mangled name does show it. [Coverage instrumentation turns on v0 mangling][coverage], and in [that
//! format][v0] the path of a method starts with the path of its `impl`.
//!
//! So this module follows the mangled path to its crate root, and reads nothing else of the symbol.
//!
//! [coverage]: https://doc.rust-lang.org/rustc/instrument-coverage.html
//! [v0]: https://doc.rust-lang.org/rustc/symbol-mangling/v0.html

/// Returns the name of the crate whose source contains a function or static, whichever crate instantiated it.
///
/// Returns `None` for a symbol that is not in the v0 format. It also returns `None` for a trait's default method,
/// whose symbol starts with the implementing type.
pub fn defining_crate(symbol: &[u8]) -> Option<&[u8]> {
    let mut path = symbol.strip_prefix(b"_R")?;
    loop {
        path = match path {
            // `I` is followed by a path and then by its generic arguments.
            [b'I', generic_path @ ..] => generic_path,
            // `N` is followed by a namespace, the parent's path and then a name.
            [b'N', _namespace, parent @ ..] => parent,
            // `M` starts an inherent `impl` and `X` a trait `impl`. The path of the enclosing module comes first.
            [b'M' | b'X', impl_path @ ..] => skip_disambiguator(impl_path)?,
            [b'C', crate_root @ ..] => return leading_identifier(skip_disambiguator(crate_root)?),
            _ => return None,
        };
    }
}

/// Skips an optional prefix of the form `s…_`.
fn skip_disambiguator(text: &[u8]) -> Option<&[u8]> {
    if !text.starts_with(b"s") {
        return Some(text);
    }
    let underscore = text.iter().position(|byte| *byte == b'_')?;
    Some(&text[underscore + 1..])
}

/// Reads an identifier, which is its length in decimal, an optional `_`, and its bytes.
fn leading_identifier(text: &[u8]) -> Option<&[u8]> {
    let digit_count = text.iter().position(|byte| !byte.is_ascii_digit())?;
    let (digits, rest) = text.split_at(digit_count);
    let length: usize = str::from_utf8(digits).ok()?.parse().ok()?;
    rest.strip_prefix(b"_").unwrap_or(rest).get(..length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(symbol: &str, demangled: &str, expected: Option<&str>) {
        assert_eq!(format!("{:#}", rustc_demangle::demangle(symbol)), demangled);
        assert_eq!(defining_crate(symbol.as_bytes()), expected.map(str::as_bytes));
    }

    #[test]
    fn an_instance_belongs_to_the_crate_of_its_source() {
        check("_RINvCs1_4core4dropNtCs2_4shop4CartEBl_", "core::drop::<shop::Cart>", Some("core"));
        check("_RNCNvCs2_4shop5price0", "shop::price::{closure#0}", Some("shop"));
        check("_RNvC5__shop5price", "_shop::price", Some("_shop"));
    }

    #[test]
    fn a_method_belongs_to_the_crate_of_its_impl() {
        check("_RNvMs0_Cs1_4coreSh3len", "<[u8]>::len", Some("core"));
        check("_RNvXCs2_4shophNtCs1_4core4From4from", "<u8 as core::From>::from", Some("shop"));
    }

    #[test]
    fn what_does_not_begin_with_its_crate_has_none() {
        check("_RNvYNtCs1_4core3VecNtCs2_4shop5Price5total", "<core::Vec as shop::Price>::total", None);
        for symbol in ["main", "_ZN4core4dropE", "_R", "_RN", "_RNvCs1", "_RNvCs1_9core", "_RNvCs1_u3abc"] {
            assert_eq!(defining_crate(symbol.as_bytes()), None, "{symbol}");
        }
    }
}
