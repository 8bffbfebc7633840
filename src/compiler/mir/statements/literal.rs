//! Parses constants as MIR prints them.

use super::{MirConstant, MirType};

/// Parses the text after `const`. Whatever is not a known kind of literal is taken for the name of a constant.
pub fn parse(text: &str) -> MirConstant<'_> {
    let literal = if text.starts_with('"') {
        parse_string(text)
    } else if text.starts_with('\'') {
        parse_char(text)
    } else if let Ok(value) = text.parse::<bool>() {
        Some(MirConstant::Integer(value.into(), MirType("bool")))
    } else {
        parse_integer(text).or_else(|| parse_integer_limit(text))
    };
    literal.unwrap_or(MirConstant::Named(text))
}

fn parse_string(literal: &str) -> Option<MirConstant<'_>> {
    let length = if literal.contains('\\') {
        syn::parse_str::<syn::LitStr>(literal).ok()?.value().len()
    } else {
        literal.strip_prefix('"')?.strip_suffix('"')?.len()
    };
    Some(MirConstant::Str { literal, length })
}

fn parse_char(literal: &str) -> Option<MirConstant<'_>> {
    let character = syn::parse_str::<syn::LitChar>(literal).ok()?.value();
    Some(MirConstant::Integer(u32::from(character).into(), MirType("char")))
}

/// Parses a literal such as `-5_i8`.
fn parse_integer(literal: &str) -> Option<MirConstant<'_>> {
    let (digits, suffix) = literal.split_once('_')?;
    let ty = MirType(suffix);
    if !ty.is_integer() {
        return None;
    }
    Some(MirConstant::Integer(digits.parse().ok()?, ty))
}

/// Parses a path such as `i8::MIN` or `core::num::<impl u8>::MAX`.
fn parse_integer_limit(path: &str) -> Option<MirConstant<'_>> {
    let (owner, name) = path.rsplit_once("::")?;
    let impl_type = owner.strip_prefix("core::num::<impl ").and_then(|rest| rest.strip_suffix('>'));
    let ty = MirType(impl_type.unwrap_or(owner));
    let bounds = ty.integer_bounds()?;
    match name {
        "MIN" => Some(MirConstant::Integer(bounds.min, ty)),
        "MAX" => Some(MirConstant::Integer(bounds.max, ty)),
        _ => None,
    }
}
