//! The literals that are off by one from a literal.

use syn::{Expr, ExprUnary, Lit, UnOp};

/// Returns the text of each neighbour. A `bool` has one, and a string has none.
pub fn neighbours(literal: &Lit) -> Vec<String> {
    match literal {
        Lit::Bool(value) => vec![(!value.value).to_string()],
        Lit::Int(number) => {
            let Ok(value) = number.base10_parse() else { return Vec::new() };
            let (is_hexadecimal, suffix) = (number.to_string().starts_with("0x"), number.suffix());
            let written = |other| {
                if is_hexadecimal { format!("{other:#x}{suffix}") } else { format!("{other}{suffix}") }
            };
            neighbouring_integers(value).into_iter().map(written).collect()
        }
        Lit::Float(number) => {
            let text = number.to_string();
            let Some((whole, fraction)) = text.split_once('.') else { return Vec::new() };
            let Ok(whole) = whole.parse() else { return Vec::new() };
            neighbouring_integers(whole).into_iter().map(|other| format!("{other}.{fraction}")).collect()
        }
        Lit::Char(character) => neighbouring_characters(character.value(), ""),
        Lit::Byte(byte) => neighbouring_characters(byte.value().into(), "b"),
        _ => Vec::new(),
    }
}

/// The type is not known, and a literal that overflows it would wrap around in the build with switches.
fn neighbouring_integers(value: u128) -> Vec<u128> {
    let greater = value.checked_add(1).filter(|greater| !is_past_a_type(*greater));
    value.checked_sub(1).into_iter().chain(greater).collect()
}

fn is_past_a_type(value: u128) -> bool {
    value.is_power_of_two() && [7, 8, 15, 16, 31, 32, 63, 64, 127].contains(&value.ilog2())
}

fn neighbouring_characters(character: char, prefix: &str) -> Vec<String> {
    let Ok(code) = u8::try_from(character) else { return Vec::new() };
    let others = [code.wrapping_sub(1), code.wrapping_add(1)].into_iter().filter(u8::is_ascii_graphic);
    others.map(|other| format!("{prefix}{:?}", char::from(other))).collect()
}

/// Says whether this may be the least value of its type, such as `-128`.
pub fn is_least_integer(unary: &ExprUnary) -> bool {
    let (UnOp::Neg(_), Expr::Lit(literal)) = (&unary.op, &*unary.expr) else { return false };
    matches!(&literal.lit, Lit::Int(number) if number.base10_parse().is_ok_and(is_past_a_type))
}
