//! What a file declares about its types that MIR does not show, such as the discriminants of an enum.

use super::cfg::Cfg;
use super::item_tree::{ItemNode, ItemNodeKind};
use super::known_attributes::AttributeFacts;
use super::test_code::item_conditions;
use serde::{Deserialize, Serialize};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::visit::Visit;
use syn::{Attribute, Expr, Lit, Meta, Token, UnOp};

const BUILT_IN_DERIVES: [&str; 9] =
    ["Clone", "Copy", "Debug", "Default", "Eq", "Hash", "Ord", "PartialEq", "PartialOrd"];

/// A struct, enum, union or trait of a module. Those inside a macro or a block are not listed.
#[derive(Clone, Serialize, Deserialize)]
pub struct DeclaredType {
    /// The inline modules around the type, and then its name.
    pub path: Vec<String>,
    pub cfgs: Vec<Cfg>,
    pub shape: TypeShape,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TypeShape {
    Struct,
    /// Each variant with its discriminant.
    Enum(Vec<(String, i128)>),
    Unknown,
}

/// The types and generic parameters that one file declares.
#[derive(Default)]
// RENAME: FileDeclarations
pub struct Declared {
    /// The file parsed as a module, so the other fields describe all of it.
    pub is_read: bool,
    pub types: Vec<DeclaredType>,
    /// The names of the type and const parameters that stand outside macros.
    pub parameters: Vec<String>,
    /// No macro can add an item to the file's own module.
    pub lists_all_items: bool,
}

impl Declared {
    pub fn in_file(file: &syn::File) -> Declared {
        let nodes = ItemNode::in_file(file);
        let mut parameters = GenericParameterNames::default();
        parameters.visit_file(file);
        let mut declared = Declared {
            is_read: true,
            types: Vec::new(),
            parameters: parameters.0,
            lists_all_items: nodes.iter().all(adds_no_item),
        };
        declared.add_types(&nodes, &[], &item_conditions(&file.attrs));
        declared
    }

    fn add_types(&mut self, nodes: &[ItemNode], module_path: &[String], module_cfgs: &[Cfg]) {
        for node in nodes {
            let shape = match node.kind {
                ItemNodeKind::Enum(declaration) => {
                    variants(declaration).map_or(TypeShape::Unknown, TypeShape::Enum)
                }
                ItemNodeKind::Struct => TypeShape::Struct,
                ItemNodeKind::Module(_) | ItemNodeKind::Trait(_) | ItemNodeKind::Union => TypeShape::Unknown,
                _ => continue,
            };
            let mut path = module_path.to_vec();
            path.extend(node.name.map(|name| name.unraw().to_string()));
            let mut cfgs = module_cfgs.to_vec();
            cfgs.extend(item_conditions(node.attributes));
            // An attribute macro may turn the item into anything. A derive only adds other items.
            if !node.attributes.iter().all(|attribute| keeps_declarations(&attribute.meta, |_| true)) {
                cfgs.push(Cfg::Unknown);
            }
            match node.kind {
                ItemNodeKind::Module(_) => self.add_types(&node.children(), &path, &cfgs),
                _ => self.types.push(DeclaredType { path, cfgs, shape }),
            }
        }
    }
}

#[derive(Default)]
struct GenericParameterNames(Vec<String>);

impl Visit<'_> for GenericParameterNames {
    fn visit_const_param(&mut self, parameter: &syn::ConstParam) {
        self.0.push(parameter.ident.unraw().to_string());
    }

    fn visit_type_param(&mut self, parameter: &syn::TypeParam) {
        self.0.push(parameter.ident.unraw().to_string());
    }
}

/// Returns whether the item is known not to expand to further items.
fn adds_no_item(node: &ItemNode) -> bool {
    if matches!(node.kind, ItemNodeKind::MacroCall(_) | ItemNodeKind::Other) {
        return false;
    }
    node.attributes.iter().all(|attribute| keeps_declarations(&attribute.meta, is_built_in_derive))
}

fn is_built_in_derive(derive: &Meta) -> bool {
    BUILT_IN_DERIVES.iter().any(|name| derive.path().is_ident(name))
}

/// Returns whether the attribute is known to leave all declarations as they are, or lists only allowed derives.
fn keeps_declarations(attribute: &Meta, allows_derive: fn(&Meta) -> bool) -> bool {
    let path = attribute.path();
    if !path.is_ident("derive") && !path.is_ident("cfg_attr") {
        return AttributeFacts::for_path(path).keeps_declarations;
    }
    let Meta::List(list) = attribute else { return false };
    let Ok(arguments) = list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated) else {
        return false;
    };
    if path.is_ident("derive") {
        return arguments.iter().all(allows_derive);
    }
    // A `cfg` inside a `cfg_attr` is a condition that `item_conditions` does not see.
    let mut applied = arguments.iter().skip(1);
    applied.all(|inner| !inner.path().is_ident("cfg") && keeps_declarations(inner, allows_derive))
}

/// Returns `None` unless every variant is sure to be compiled, and every explicit discriminant is a small literal.
fn variants(declaration: &syn::ItemEnum) -> Option<Vec<(String, i128)>> {
    let mut numbered = Vec::new();
    let mut next = 0;
    for variant in &declaration.variants {
        if variant.attrs.iter().any(may_remove_variant) {
            return None;
        }
        let discriminant = match &variant.discriminant {
            Some((_, value)) => small_number(value)?,
            None => next,
        };
        numbered.push((variant.ident.unraw().to_string(), discriminant));
        next = discriminant + 1;
    }
    Some(numbered)
}

/// A variant cannot have an attribute macro, so its other attributes are a derive's helpers.
fn may_remove_variant(attribute: &Attribute) -> bool {
    attribute.path().is_ident("cfg")
        || attribute.path().is_ident("cfg_attr") && !keeps_declarations(&attribute.meta, |_| false)
}

/// Returns the value of a literal that fits in an `i8`, and so means the same in every `repr`. Larger ones may wrap.
fn small_number(value: &Expr) -> Option<i128> {
    let (sign, literal) = match value {
        Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => (-1, &**expr),
        _ => (1, value),
    };
    let size = match literal {
        Expr::Lit(syn::ExprLit { lit: Lit::Int(digits), .. }) => digits.base10_parse::<i8>().ok()?,
        Expr::Lit(syn::ExprLit { lit: Lit::Byte(byte), .. }) => i8::try_from(byte.value()).ok()?,
        _ => return None,
    };
    Some(sign * i128::from(size))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn declared(source: &str) -> Declared {
        Declared::in_file(&syn::parse_file(source).unwrap())
    }

    fn is_known(source: &str) -> bool {
        let own = &declared(source).types[0];
        own.shape != TypeShape::Unknown && Cfg::all_hold(&own.cfgs, &[]) == Some(true)
    }

    #[test]
    fn variants_count_on_from_the_last_discriminant() {
        let expected =
            [("A", -2), ("B", -1), ("C", 97), ("D", 98)].map(|(name, number)| (name.to_owned(), number));
        let source = "#[derive(Any)] enum E { A = -2, #[helper] B, C = b'a', D }";
        assert_eq!(declared(source).types[0].shape, TypeShape::Enum(expected.into()));
        assert!(is_known(source));
    }

    #[test]
    fn an_enum_that_may_be_compiled_otherwise_is_not_known() {
        for source in [
            "#[repr(i8)] enum E { A = 0x80 }",
            "enum E { A = 1 << 2 }",
            "enum E { #[cfg(x)] A, B }",
            "enum E { #[cfg_attr(x, cfg_attr(y, cfg(z)))] A, B }",
            "#[derive(Clone)] #[reorder] enum E { A, B }",
            "#[cfg_attr(x, reorder)] enum E { A, B }",
            "#[bridge] mod ffi { enum E { A, B } }",
        ] {
            assert!(!is_known(source), "{source}");
        }
    }

    #[test]
    fn any_macro_may_add_an_item() {
        assert!(
            declared("#[derive(Debug)] struct S; macro_rules! m { () => {} } #[test] fn t() {}")
                .lists_all_items
        );
        for source in ["m!();", "#[derive(Builder)] struct S;", "#[tokio::test] fn t() {}"] {
            assert!(!declared(source).lists_all_items, "{source}");
        }
    }
}
