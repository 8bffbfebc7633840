//! What an item's attributes say of it, with each `cfg_attr` opened.

use super::cfg::{Cfg, arguments};
use super::wording::type_name;
use syn::{AttrStyle, Attribute, Meta};

/// Attributes that the compiler itself knows, and that leave a body as it is.
const INERT_ATTRIBUTES: &str = "allow automatically_derived cfg clippy cold coverage deny deprecated doc expect \
    export_name forbid ignore inline link_section macro_export macro_use must_use no_coverage no_mangle path \
    proc_macro proc_macro_attribute proc_macro_derive rustfmt rustfmt_skip should_panic target_feature track_caller \
    unsafe warn";

/// `#[coverage]` needs a nightly compiler, so projects put it behind a `cfg` or a feature with such a word in its name.
const COVERAGE_SWITCHES: [&str; 4] = ["coverage", "nightly", "tarpaulin", "unstable"];

/// The name of the first attribute that may be a macro in a build with these features.
pub fn attribute_macro(attributes: &[Attribute], features: &[String]) -> Option<String> {
    let may_hold = |condition: &Meta| {
        let cfg = Cfg::assuming(condition, &|name| if name == "test" { Some(Cfg::Unknown) } else { None });
        cfg.holds(features) != Some(false)
    };
    let mut found = None;
    // An inner attribute, such as `#![no_std]`, cannot be a macro.
    for attribute in attributes.iter().filter(|attribute| matches!(attribute.style, AttrStyle::Outer)) {
        visit_applied(&attribute.meta, &may_hold, &mut |meta| {
            let first = meta.path().segments.first();
            if first.is_some_and(|first| INERT_ATTRIBUTES.split(' ').all(|name| first.ident != name)) {
                found.get_or_insert_with(|| type_name(meta.path()));
            }
        });
    }
    found
}

/// Whether the attributes exclude their item from coverage, or take it back in. None if they do neither.
pub fn is_excluded(attributes: &[Attribute], features: &[String]) -> Option<bool> {
    let holds_under_coverage = |condition: &Meta| {
        let assumed = |name: &str| {
            let is_set = name == "test" || COVERAGE_SWITCHES.iter().any(|word| name.contains(word));
            if is_set { Some(Cfg::Known(true)) } else { None }
        };
        Cfg::assuming(condition, &assumed).holds(features) == Some(true)
    };
    let mut is_excluded = None;
    for attribute in attributes {
        visit_applied(&attribute.meta, &holds_under_coverage, &mut |meta| {
            let Meta::List(list) = meta else { return };
            if list.path.is_ident("coverage") {
                is_excluded = Some(list.tokens.to_string() == "off");
            } else if list.path.is_ident("cfg") && arguments(list).iter().any(hides_from_tarpaulin) {
                is_excluded = Some(true);
            }
        });
    }
    is_excluded
}

/// Whether a condition fails exactly because `tarpaulin_include` is set.
fn hides_from_tarpaulin(condition: &Meta) -> bool {
    let holds_if = |is_set: bool| {
        let assumed =
            |name: &str| Some(if name == "tarpaulin_include" { Cfg::Known(is_set) } else { Cfg::Unknown });
        Cfg::assuming(condition, &assumed).holds(&[])
    };
    holds_if(true) == Some(false) && holds_if(false) != Some(false)
}

/// Visits an attribute, or for a `cfg_attr` whose condition `holds`, the attributes in it.
fn visit_applied(meta: &Meta, holds: &dyn Fn(&Meta) -> bool, visit: &mut dyn FnMut(&Meta)) {
    match meta {
        Meta::List(list) if list.path.is_ident("cfg_attr") => {
            if let [condition, applied @ ..] = &arguments(list)[..]
                && holds(condition)
            {
                for inner in applied {
                    visit_applied(inner, holds, visit);
                }
            }
        }
        _ => visit(meta),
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
    fn an_exclusion_counts_if_it_holds_in_a_coverage_build() {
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
