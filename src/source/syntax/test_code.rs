//! The rule that says which code exists only for tests.
//!
//! Test code is not measured, so no gate checks it. The rule therefore accepts only the attributes and conditions
//! that are known to keep an item out of an ordinary build.

use super::cfg::Cfg;
use syn::Attribute;

/// What an attribute that declares a test does with its function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TestAttribute {
    /// The function is compiled only for tests, as with `#[test]`.
    TestOnly,
    /// The attribute adds tests that call the function, and an ordinary build still has the function. See
    /// <https://github.com/frondeus/test-case/blob/042c09b1956234cb67a0841e57ca37bd399bed56/crates/test-case-macros/src/lib.rs>.
    KeepsFunction,
}

impl TestAttribute {
    /// Classifies an attribute by its path, such as `tokio::test`. Returns `None` if it declares no test.
    pub fn from_path(path: &str) -> Option<TestAttribute> {
        match path.rsplit("::").next()? {
            "test" | "bench" | "rstest" | "quickcheck" | "proptest" => Some(TestAttribute::TestOnly),
            "test_case" => Some(TestAttribute::KeepsFunction),
            _ => None,
        }
    }
}

/// Returns whether the attribute makes its function a test that an ordinary build leaves out.
pub fn is_test_only_attribute(attribute: &Attribute) -> bool {
    let Some(last) = attribute.path().segments.last() else { return false };
    TestAttribute::from_path(&last.ident.to_string()) == Some(TestAttribute::TestOnly)
}

/// Returns whether an item with these attributes is compiled only for tests, whatever the features and the target.
pub fn is_test_code(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        is_test_only_attribute(attribute)
            || Cfg::from_cfg_attribute(attribute).is_some_and(|cfg| cfg.requires_test())
    })
}

/// Returns the conditions under which an item with these attributes is compiled and measured.
pub fn item_conditions(attributes: &[Attribute]) -> Vec<Cfg> {
    let mut conditions = Vec::new();
    for attribute in attributes {
        // Derived code is left out just as test code is.
        if is_test_only_attribute(attribute) || attribute.path().is_ident("automatically_derived") {
            conditions.push(Cfg::Test);
        } else if let Some(condition) = Cfg::from_cfg_attribute(attribute) {
            conditions.push(condition);
        }
    }
    conditions
}

#[cfg(test)]
mod tests {
    use super::*;
    use syn::parse::Parser;

    fn parse(text: &str) -> Vec<Attribute> {
        Attribute::parse_outer.parse_str(text).unwrap()
    }

    fn is_ruled_out(text: &str) -> bool {
        Cfg::evaluate_all(&item_conditions(&parse(text)), &["on".to_owned()]) == Some(false)
    }

    #[test]
    fn test_code_is_recognised_and_is_in_no_ordinary_build() {
        for text in [
            "#[test]",
            "#[bench]",
            "#[rstest]",
            "#[rstest::rstest] #[case(1)]",
            "#[tokio::test]",
            "#[tokio::test(flavor = \"multi_thread\")]",
            "#[inline] #[cfg(test)]",
            "#[cfg(all(test, unix))]",
            "#[cfg(any(test, all(test, x)))]",
        ] {
            assert!(is_test_code(&parse(text)), "{text}");
            assert!(is_ruled_out(text), "{text}");
        }
    }

    #[test]
    fn code_that_may_be_in_an_ordinary_build_is_not_test_code() {
        for text in [
            "#[cfg(any(test, x))]",
            "#[cfg(any(test, unix, windows))]",
            "#[cfg(any(test, feature = \"on\"))]",
            "#[cfg(not(test))]",
            "#[cfg_attr(test, derive(Debug))]",
            "#[test_case(1)]",
            "#[test::unknown]",
            "#[latest]",
        ] {
            assert!(!is_test_code(&parse(text)), "{text}");
            assert!(!is_ruled_out(text), "{text}");
        }
    }

    #[test]
    fn code_can_be_left_out_for_other_reasons_than_being_test_code() {
        for text in ["#[cfg(any(test, feature = \"off\"))]", "#[cfg(any())]", "#[automatically_derived]"] {
            assert!(!is_test_code(&parse(text)), "{text}");
            assert!(is_ruled_out(text), "{text}");
        }
    }
}
