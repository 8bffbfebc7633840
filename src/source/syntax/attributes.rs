//! Finds attribute macros and exclusions from coverage among an item's attributes, including those in `cfg_attr`.

use super::cfg::{Cfg, list_arguments};
use super::known_attributes::AttributeFacts;
use super::wording::type_name;
use syn::{AttrStyle, Attribute, Meta};

/// `#[coverage]` needs a nightly compiler, so projects put it behind a `cfg` or a feature with such a word in its name.
const COVERAGE_SWITCHES: [&str; 4] = ["coverage", "nightly", "tarpaulin", "unstable"];

/// Returns the name of the first attribute that may be a macro in a build with these features.
pub fn attribute_macro(attributes: &[Attribute], features: &[String]) -> Option<String> {
    let mut first_macro = None;
    // An inner attribute, such as `#![no_std]`, cannot be a macro.
    for attribute in attributes.iter().filter(|attribute| matches!(attribute.style, AttrStyle::Outer)) {
        visit_applied(&attribute.meta, &|condition| may_be_true(condition, features), &mut |applied| {
            if first_macro.is_none() && !AttributeFacts::for_path(applied.path()).keeps_body {
                first_macro = Some(type_name(applied.path()));
            }
        });
    }
    first_macro
}

/// Returns whether the condition may be true in a build with or without `cfg(test)`.
fn may_be_true(condition: &Meta, features: &[String]) -> bool {
    let cfg = Cfg::parse_assuming(condition, &|name| if name == "test" { Some(Cfg::Unknown) } else { None });
    cfg.evaluate(features) != Some(false)
}

/// Returns `Some(true)` if the attributes exclude their item from coverage, and `Some(false)` if they include it again.
pub fn is_excluded(attributes: &[Attribute], features: &[String]) -> Option<bool> {
    let mut is_excluded = None;
    for attribute in attributes {
        visit_applied(
            &attribute.meta,
            &|condition| is_true_under_coverage(condition, features),
            &mut |applied| {
                let Meta::List(list) = applied else { return };
                if list.path.is_ident("coverage") {
                    is_excluded = Some(list.tokens.to_string() == "off");
                } else if list.path.is_ident("cfg") && list_arguments(list).iter().any(hides_from_tarpaulin) {
                    is_excluded = Some(true);
                }
            },
        );
    }
    is_excluded
}

/// Returns whether the condition is true in a test build that has all of the project's coverage switches on.
fn is_true_under_coverage(condition: &Meta, features: &[String]) -> bool {
    let cfg = Cfg::parse_assuming(condition, &|name| {
        let is_set = name == "test" || COVERAGE_SWITCHES.iter().any(|word| name.contains(word));
        if is_set { Some(Cfg::Known(true)) } else { None }
    });
    cfg.evaluate(features) == Some(true)
}

/// Returns whether setting `tarpaulin_include` is what makes the condition false.
fn hides_from_tarpaulin(condition: &Meta) -> bool {
    value_with_tarpaulin(condition, true) == Some(false)
        && value_with_tarpaulin(condition, false) != Some(false)
}

fn value_with_tarpaulin(condition: &Meta, is_set: bool) -> Option<bool> {
    let cfg = Cfg::parse_assuming(condition, &|name| match name {
        "tarpaulin_include" => Some(Cfg::Known(is_set)),
        _ => Some(Cfg::Unknown),
    });
    cfg.evaluate(&[])
}

/// Visits an attribute. For a `cfg_attr`, visits the attributes in it instead, provided that its condition `applies`.
fn visit_applied(attribute: &Meta, applies: &dyn Fn(&Meta) -> bool, visit: &mut dyn FnMut(&Meta)) {
    match attribute {
        Meta::List(list) if list.path.is_ident("cfg_attr") => {
            if let [condition, applied @ ..] = &list_arguments(list)[..]
                && applies(condition)
            {
                for inner in applied {
                    visit_applied(inner, applies, visit);
                }
            }
        }
        _ => visit(attribute),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use syn::parse::Parser;

    fn parse(text: &str) -> Vec<Attribute> {
        Attribute::parse_outer.parse_str(text).unwrap()
    }

    #[test]
    fn an_exclusion_counts_if_it_applies_in_a_coverage_build() {
        for (text, expected) in [
            ("#[coverage(off)]", Some(true)),
            ("#[cfg_attr(all(coverage_nightly, test), inline, coverage(off))]", Some(true)),
            ("#[cfg_attr(feature = \"on\", cfg_attr(feature = \"nightly\", coverage(off)))]", Some(true)),
            ("#[cfg(all(not(tarpaulin_include), feature = \"on\"))]", Some(true)),
            ("#[cfg_attr(coverage, coverage(on))]", Some(false)),
            ("#[cfg_attr(all(coverage_nightly, feature = \"off\"), coverage(off))]", None),
            ("#[cfg_attr(not(coverage), coverage(off))]", None),
            ("#[cfg_attr(miri, coverage(off))]", None),
            ("#[cfg_attr(coverage, doc = \"coverage(off)\")]", None),
            ("#[cfg(any(not(tarpaulin_include), unix))]", None),
            ("#[cfg(any())]", None),
        ] {
            assert_eq!(is_excluded(&parse(text), &["on".to_owned()]), expected, "{text}");
        }
    }

    #[test]
    fn a_macro_in_cfg_attr_counts_unless_its_condition_is_known_to_fail() {
        for (text, expected) in [
            (
                "#[inline] #[cfg_attr(feature = \"on\", tracing::instrument(skip_all))]",
                Some("tracing::instrument"),
            ),
            ("#[cfg_attr(test, traced)]", Some("traced")),
            ("#[cfg_attr(feature = \"off\", traced)]", None),
            ("#[cfg_attr(docsrs, doc(cfg(unix)))]", None),
        ] {
            assert_eq!(attribute_macro(&parse(text), &["on".to_owned()]).as_deref(), expected, "{text}");
        }
    }
}
