//! The table of attributes that are known to be harmless, with a column for each meaning of "harmless".
//!
//! An attribute that is not in the table may be a macro, and a macro may do anything.

/// What is known about one attribute. `false` means only that the property is not relied on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AttributeFacts {
    /// The attribute is not a macro that could rewrite the code in its item.
    pub keeps_body: bool,
    /// The attribute does not change how a type is declared, and adds no item.
    pub keeps_declarations: bool,
    /// The attribute affects only its own item. For example, it does not export or register the item.
    pub is_local: bool,
    /// The attribute does not read its item's doc comments, and does not make the compiler call the item.
    pub is_passive: bool,
}

const YES: bool = true;
const NO: bool = false;

/// The tools whose attributes have longer paths, such as `rustfmt::skip`. One row covers each tool.
const TOOLS: [&str; 2] = ["clippy", "rustfmt"];

#[rustfmt::skip]
const KNOWN_ATTRIBUTES: &[(&str, [bool; 4])] = &[
    //                         keeps_body
    //                         |    keeps_declarations
    //                         |    |    is_local
    //                         |    |    |    is_passive
    ("allow",                 [YES, YES, YES, YES]),
    ("automatically_derived", [YES, NO,  NO,  NO]),
    ("cfg",                   [YES, YES, YES, YES]),
    ("clippy",                [YES, YES, NO,  NO]),
    ("cold",                  [YES, YES, YES, YES]),
    ("coverage",              [YES, NO,  NO,  NO]),
    ("default",               [NO,  NO,  YES, NO]),
    ("deny",                  [YES, YES, YES, YES]),
    ("deprecated",            [YES, YES, YES, YES]),
    ("derive",                [NO,  NO,  YES, NO]),
    ("doc",                   [YES, YES, YES, NO]),
    ("expect",                [YES, YES, YES, YES]),
    ("export_name",           [YES, NO,  NO,  NO]),
    ("forbid",                [YES, YES, YES, YES]),
    ("ignore",                [YES, YES, YES, NO]),
    ("inline",                [YES, YES, YES, YES]),
    ("link_section",          [YES, NO,  NO,  NO]),
    ("macro_export",          [YES, YES, NO,  NO]),
    ("macro_use",             [YES, YES, NO,  NO]),
    ("must_use",              [YES, YES, YES, YES]),
    ("no_coverage",           [YES, NO,  NO,  NO]),
    ("no_mangle",             [YES, YES, NO,  NO]),
    ("non_exhaustive",        [NO,  YES, NO,  NO]),
    ("path",                  [YES, YES, NO,  NO]),
    ("proc_macro",            [YES, NO,  NO,  NO]),
    ("proc_macro_attribute",  [YES, NO,  NO,  NO]),
    ("proc_macro_derive",     [YES, NO,  NO,  NO]),
    ("repr",                  [NO,  YES, YES, NO]),
    ("rustfmt",               [YES, YES, YES, YES]),
    ("rustfmt_skip",          [YES, NO,  NO,  NO]),
    ("should_panic",          [YES, YES, YES, NO]),
    ("target_feature",        [YES, NO,  NO,  NO]),
    ("test",                  [NO,  YES, YES, NO]),
    ("track_caller",          [YES, YES, YES, YES]),
    ("unsafe",                [YES, NO,  NO,  NO]),
    ("warn",                  [YES, YES, YES, YES]),
];

impl AttributeFacts {
    /// Looks up an attribute by the text of its path, such as `inline` or `rustfmt::skip`.
    pub fn for_name(path: &str) -> AttributeFacts {
        let row_name = match path.split_once("::") {
            Some((tool, _)) if TOOLS.contains(&tool) => tool,
            _ => path,
        };
        match KNOWN_ATTRIBUTES.iter().find(|(name, _)| *name == row_name) {
            Some(&(_, [keeps_body, keeps_declarations, is_local, is_passive])) => {
                AttributeFacts { keeps_body, keeps_declarations, is_local, is_passive }
            }
            None => AttributeFacts::default(),
        }
    }

    pub(super) fn for_path(path: &syn::Path) -> AttributeFacts {
        let segments: Vec<String> = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        AttributeFacts::for_name(&segments.join("::"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_tool_is_known_by_the_start_of_its_path() {
        assert!(AttributeFacts::for_name("rustfmt::skip").is_passive);
        for path in ["tracing::instrument", "inline::always", "other::inline", "unknown"] {
            assert_eq!(AttributeFacts::for_name(path), AttributeFacts::default(), "{path}");
        }
    }

    #[test]
    fn an_attribute_can_be_harmless_in_one_way_only() {
        let no_mangle = AttributeFacts::for_name("no_mangle");
        assert!(no_mangle.keeps_body && !no_mangle.is_local);
        let derive = AttributeFacts::for_name("derive");
        assert!(derive.is_local && !derive.is_passive);
    }
}
