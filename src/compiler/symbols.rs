//! Reads rustc's v0 symbol names, which coverage instrumentation turns on.
//!
//! The grammar is in <https://doc.rust-lang.org/rustc/symbol-mangling/v0.html>.

/// The crate whose source holds a function, whichever crate instantiated it. `None` for any other kind of symbol,
/// and for a trait's own methods, whose names begin with the type that they are for.
pub fn defining_crate(symbol: &[u8]) -> Option<&[u8]> {
    let mut path = symbol.strip_prefix(b"_R")?;
    loop {
        path = match path {
            [b'I', generic @ ..] => generic,
            [b'N', _namespace, parent @ ..] => parent,
            [b'M' | b'X', block @ ..] => past_disambiguator(block)?,
            [b'C', root @ ..] => return identifier(past_disambiguator(root)?),
            _ => return None,
        };
    }
}

fn past_disambiguator(text: &[u8]) -> Option<&[u8]> {
    if text.starts_with(b"s") { text.splitn(2, |byte| *byte == b'_').nth(1) } else { Some(text) }
}

fn identifier(text: &[u8]) -> Option<&[u8]> {
    let (length, rest) = text.split_at(text.iter().position(|byte| !byte.is_ascii_digit())?);
    rest.strip_prefix(b"_").unwrap_or(rest).get(..str::from_utf8(length).ok()?.parse().ok()?)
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
