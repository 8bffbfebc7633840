//! `cfg` conditions, evaluated as far as the build is known: `test`, the features, and this tool's own target.

use proc_macro2::TokenTree;
use serde::{Deserialize, Serialize};
use std::env::consts;
use syn::{Attribute, Expr, Lit, Meta, parse_quote};

/// The condition in a `#[cfg(..)]` or a `#[cfg_attr(..)]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Cfg {
    Test,
    Feature(String),
    All(Vec<Cfg>),
    Any(Vec<Cfg>),
    Not(Box<Cfg>),
    Known(bool),
    Unknown,
}

impl Cfg {
    pub fn mentions_test(&self) -> bool {
        match self {
            Cfg::Test => true,
            Cfg::All(parts) | Cfg::Any(parts) => parts.iter().any(Cfg::mentions_test),
            Cfg::Not(inner) => inner.mentions_test(),
            Cfg::Feature(_) | Cfg::Known(_) | Cfg::Unknown => false,
        }
    }

    /// Returns `None` if the attribute is not a `#[cfg(..)]`.
    pub(super) fn from_cfg_attribute(attribute: &Attribute) -> Option<Cfg> {
        if !attribute.path().is_ident("cfg") {
            return None;
        }
        match attribute.parse_args() {
            Ok(condition) => Some(Cfg::parse(&condition)),
            Err(_) => Some(Cfg::Unknown),
        }
    }

    pub(super) fn parse(condition: &Meta) -> Cfg {
        Cfg::parse_assuming(condition, &|_| None)
    }

    /// Parses a condition. `assumed` may supply the value of a feature, or of an option that is a bare name.
    pub(super) fn parse_assuming(condition: &Meta, assumed: &dyn Fn(&str) -> Option<Cfg>) -> Cfg {
        let Some(name) = condition.path().get_ident() else { return Cfg::Unknown };
        let name = name.to_string();
        match condition {
            Meta::Path(_) => assumed(&name).unwrap_or_else(|| match name.as_str() {
                "test" => Cfg::Test,
                "unix" | "windows" => Cfg::Known(name == consts::FAMILY),
                _ => Cfg::Unknown,
            }),
            Meta::NameValue(pair) => match (name.as_str(), string_literal(&pair.value)) {
                ("feature", Some(feature)) => assumed(&feature).unwrap_or(Cfg::Feature(feature)),
                ("target_os", Some(os)) => Cfg::Known(os == consts::OS),
                ("target_arch", Some(arch)) => Cfg::Known(arch == consts::ARCH),
                _ => Cfg::Unknown,
            },
            Meta::List(list) => {
                let parts =
                    list_arguments(list).iter().map(|part| Cfg::parse_assuming(part, assumed)).collect();
                match name.as_str() {
                    "all" => Cfg::All(parts),
                    "any" => Cfg::Any(parts),
                    "not" => Cfg::Not(Box::new(Cfg::All(parts))),
                    _ => Cfg::Unknown,
                }
            }
        }
    }

    /// Returns whether all the conditions are true in a build without `cfg(test)`, or `None` if that is unknown.
    pub fn evaluate_all(cfgs: &[Cfg], features: &[String]) -> Option<bool> {
        all_true(cfgs.iter().map(|cfg| cfg.evaluate(features)))
    }

    /// Returns the condition's value in a build without `cfg(test)`, or `None` if it is unknown.
    pub fn evaluate(&self, features: &[String]) -> Option<bool> {
        self.evaluate_in(features, false)
    }

    /// Returns the condition's value in a build with `cfg(test)`, or `None` if it is unknown.
    pub fn evaluate_for_tests(&self, features: &[String]) -> Option<bool> {
        self.evaluate_in(features, true)
    }

    fn evaluate_in(&self, features: &[String], is_test: bool) -> Option<bool> {
        match self {
            Cfg::Test => Some(is_test),
            Cfg::Feature(name) => Some(features.contains(name)),
            Cfg::All(parts) => all_true(parts.iter().map(|part| part.evaluate_in(features, is_test))),
            Cfg::Any(parts) => any_true(parts.iter().map(|part| part.evaluate_in(features, is_test))),
            Cfg::Not(inner) => Some(!inner.evaluate_in(features, is_test)?),
            Cfg::Known(value) => Some(*value),
            Cfg::Unknown => None,
        }
    }

    /// Returns whether the condition can be true only under `cfg(test)`.
    pub(super) fn requires_test(&self) -> bool {
        match self {
            Cfg::Test => true,
            Cfg::All(parts) => parts.iter().any(Cfg::requires_test),
            Cfg::Any(parts) => !parts.is_empty() && parts.iter().all(Cfg::requires_test),
            Cfg::Feature(_) | Cfg::Not(_) | Cfg::Known(_) | Cfg::Unknown => false,
        }
    }
}

/// A logical "and" in which `None` is an unknown value.
fn all_true(values: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(true);
    for value in values {
        match value {
            Some(true) => {}
            Some(false) => return Some(false),
            None => result = None,
        }
    }
    result
}

/// A logical "or" in which `None` is an unknown value.
fn any_true(values: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let are_all_false = all_true(values.map(|value| Some(!value?)))?;
    Some(!are_all_false)
}

/// Returns the arguments in `name(a, b = "c")`.
///
/// The conditions `true` and `false` become `all()` and `any()`, which mean the same. Any other argument that does not
/// parse becomes a name that means nothing. To drop it would turn `any(test, ..)` into a false condition.
pub(super) fn list_arguments(list: &syn::MetaList) -> Vec<Meta> {
    let tokens = Vec::from_iter(list.tokens.clone());
    let is_comma = |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ',');
    let mut arguments = Vec::new();
    for argument in tokens.split(is_comma).filter(|argument| !argument.is_empty()) {
        arguments.push(match argument {
            [TokenTree::Ident(word)] if word == "true" => parse_quote!(all()),
            [TokenTree::Ident(word)] if word == "false" => parse_quote!(any()),
            _ => syn::parse2(argument.iter().cloned().collect()).unwrap_or_else(|_| parse_quote!(unparsed)),
        });
    }
    arguments
}

pub fn string_literal(value: &Expr) -> Option<String> {
    match value {
        Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_part_matters_only_if_the_other_parts_do_not_decide() {
        for (text, expected) in [
            ("all(x, feature = \"off\")", Some(false)),
            ("all(x, feature = \"on\")", None),
            ("any(x, feature = \"on\")", Some(true)),
            ("any(x, test)", None),
            ("any(test, true)", Some(true)),
            ("any(test, not(false))", Some(true)),
            ("all(true, false,)", Some(false)),
            ("any(test, 1 + 1)", None),
            ("not(x)", None),
            ("not(test)", Some(true)),
        ] {
            let cfg = Cfg::parse(&syn::parse_str(text).unwrap());
            assert_eq!(cfg.evaluate(&["on".to_owned()]), expected, "{text}");
        }
    }
}
