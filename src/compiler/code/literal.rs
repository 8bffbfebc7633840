//! Constants, as MIR prints them.

use super::{Constant, Type};

pub fn read(text: &str) -> Constant<'_> {
    let known = match text.as_bytes().first() {
        Some(b'"') => string(text),
        Some(b'\'') => syn::parse_str::<syn::LitChar>(text)
            .ok()
            .map(|mark| Constant::Integer(u32::from(mark.value()).into(), Type("char"))),
        _ if matches!(text, "true" | "false") => {
            Some(Constant::Integer((text == "true").into(), Type("bool")))
        }
        _ => number(text).or_else(|| limit(text)),
    };
    known.unwrap_or(Constant::Named(text))
}

fn string(text: &str) -> Option<Constant<'_>> {
    let length = match text.contains('\\') {
        true => syn::parse_str::<syn::LitStr>(text).ok()?.value().len(),
        false => text.strip_suffix('"')?.len().checked_sub(1)?,
    };
    Some(Constant::Text(text, length))
}

/// `-5_i8`
fn number(text: &str) -> Option<Constant<'_>> {
    let (digits, ty) = text.split_once('_')?;
    Some(Constant::Integer(digits.parse().ok()?, Type(ty))).filter(|_| Type(ty).integer().is_some())
}

/// `i8::MIN` and `core::num::<impl u8>::MAX`
fn limit(text: &str) -> Option<Constant<'_>> {
    let (owner, name) = text.rsplit_once("::")?;
    let ty =
        Type(owner.strip_prefix("core::num::<impl ").and_then(|ty| ty.strip_suffix('>')).unwrap_or(owner));
    match name {
        "MIN" => Some(Constant::Integer(ty.integer()?.min, ty)),
        "MAX" => Some(Constant::Integer(ty.integer()?.max, ty)),
        _ => None,
    }
}
