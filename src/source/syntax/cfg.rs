//! `cfg` predicates, judged as far as we know the build: `test`, the features, and the system, which is ours.

use serde::{Deserialize, Serialize};
use std::env::consts;
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Lit, Meta, Token};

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
    /// The condition that an attribute puts on its item.
    pub fn of(attribute: &Attribute) -> Option<Cfg> {
        match attribute.path().segments.last()?.ident.to_string().as_str() {
            "cfg" => Some(attribute.parse_args().map_or(Cfg::Unknown, |meta| Cfg::from(&meta))),
            // Derived code is left out just as test code is.
            "test" | "bench" | "automatically_derived" => Some(Cfg::Test),
            _ => None,
        }
    }

    fn from(meta: &Meta) -> Cfg {
        Cfg::assuming(meta, &|_| None)
    }

    /// Reads a predicate. `assumed` may give a value for a feature or for an option that is a bare name.
    pub(super) fn assuming(meta: &Meta, assumed: &dyn Fn(&str) -> Option<Cfg>) -> Cfg {
        let name = match meta {
            Meta::Path(path) => path.get_ident().map(ToString::to_string),
            Meta::NameValue(pair) if pair.path.is_ident("feature") => string(&pair.value),
            _ => None,
        };
        if let Some(value) = name.and_then(|name| assumed(&name)) {
            return value;
        }
        match meta {
            Meta::Path(path) if path.is_ident("test") => Cfg::Test,
            Meta::NameValue(pair) if pair.path.is_ident("feature") => {
                string(&pair.value).map_or(Cfg::Unknown, Cfg::Feature)
            }
            Meta::Path(path) if path.is_ident("unix") || path.is_ident("windows") => {
                Cfg::Known(path.is_ident(consts::FAMILY))
            }
            Meta::NameValue(pair) => {
                let ours = [("target_os", consts::OS), ("target_arch", consts::ARCH)];
                let ours =
                    ours.into_iter().find(|(name, _)| pair.path.is_ident(name)).zip(string(&pair.value));
                ours.map_or(Cfg::Unknown, |((_, ours), wanted)| Cfg::Known(ours == wanted))
            }
            Meta::List(list) => {
                let parts = arguments(list).iter().map(|part| Cfg::assuming(part, assumed)).collect();
                match list.path.get_ident().map(ToString::to_string).as_deref() {
                    Some("all") => Cfg::All(parts),
                    Some("any") => Cfg::Any(parts),
                    Some("not") => Cfg::Not(Box::new(Cfg::All(parts))),
                    _ => Cfg::Unknown,
                }
            }
            _ => Cfg::Unknown,
        }
    }

    /// Whether code under all these conditions is in a build without `cfg(test)`, if we can tell.
    pub fn all_hold(cfgs: &[Cfg], features: &[String]) -> Option<bool> {
        Cfg::find(cfgs, false, features).map(|found| !found)
    }

    pub(super) fn holds(&self, features: &[String]) -> Option<bool> {
        match self {
            Cfg::Test => Some(false),
            Cfg::Feature(name) => Some(features.contains(name)),
            Cfg::All(parts) => Cfg::all_hold(parts, features),
            Cfg::Any(parts) => Cfg::find(parts, true, features),
            Cfg::Not(inner) => inner.holds(features).map(|holds| !holds),
            Cfg::Known(holds) => Some(*holds),
            Cfg::Unknown => None,
        }
    }

    /// Whether some part has this value.
    fn find(parts: &[Cfg], value: bool, features: &[String]) -> Option<bool> {
        let values: Vec<_> = parts.iter().map(|part| part.holds(features)).collect();
        if values.contains(&Some(value)) { Some(true) } else { (!values.contains(&None)).then_some(false) }
    }
}

/// The files that a module's attributes may name.
pub fn paths(attributes: &[Attribute]) -> Vec<String> {
    let metas = attributes.iter().flat_map(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg_attr") => arguments(list),
        meta => vec![meta.clone()],
    });
    metas
        .filter(|meta| meta.path().is_ident("path"))
        .filter_map(|meta| string(&meta.require_name_value().ok()?.value))
        .collect()
}

pub(super) fn arguments(list: &syn::MetaList) -> Vec<Meta> {
    list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
        .map(Vec::from_iter)
        .unwrap_or_default()
}

fn string(value: &Expr) -> Option<String> {
    match value {
        Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_ruled_out(attribute: Attribute) -> bool {
        Cfg::all_hold(&Vec::from_iter(Cfg::of(&attribute)), &["on".to_owned()]) == Some(false)
    }

    #[test]
    fn code_that_needs_test_or_a_missing_feature_is_ruled_out() {
        assert!(is_ruled_out(syn::parse_quote!(#[tokio::test])));
        assert!(is_ruled_out(syn::parse_quote!(#[cfg(all(test, unix))])));
        assert!(is_ruled_out(syn::parse_quote!(#[cfg(any(test, feature = "off"))])));
    }

    #[test]
    fn code_that_may_be_in_an_ordinary_build_is_not() {
        assert!(!is_ruled_out(syn::parse_quote!(#[cfg(any(test, feature = "on"))])));
        assert!(!is_ruled_out(syn::parse_quote!(#[cfg(any(test, unix))])));
        assert!(!is_ruled_out(syn::parse_quote!(#[cfg(not(test))])));
    }
}
