//! The types that a file declares, as far as MIR does not tell of them.

use super::Cfg;
use serde::{Deserialize, Serialize};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Item, Lit, Meta, Token, UnOp};

/// The compiler's own attributes that neither change an item nor add one.
const PLAIN_ATTRIBUTES: &str = "allow cfg clippy cold deny deprecated doc expect forbid ignore inline macro_export \
    macro_use must_use no_mangle non_exhaustive path repr rustfmt should_panic test track_caller warn";

const BUILT_IN_DERIVES: &str = "Clone Copy Debug Default Eq Hash Ord PartialEq PartialOrd";

/// A struct, enum, union or trait of a module. One inside a macro or a block is not listed.
#[derive(Clone, Serialize, Deserialize)]
pub struct DeclaredType {
    /// Its modules, and then its name.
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

#[derive(Default)]
pub struct Declared {
    /// The file parsed as a module, so the other fields tell of all of it.
    pub is_read: bool,
    pub types: Vec<DeclaredType>,
    /// The names of the type and const parameters that stand outside macros.
    pub parameters: Vec<String>,
    /// No macro can add an item to the file's own module.
    pub lists_all_items: bool,
}

impl Declared {
    pub fn of(file: &syn::File) -> Declared {
        let mut finder = DeclarationFinder::default();
        finder.cfgs.extend(file.attrs.iter().filter_map(Cfg::of));
        finder.visit_file(file);
        Declared { is_read: true, lists_all_items: file.items.iter().all(adds_no_item), ..finder.declared }
    }
}

#[derive(Default)]
struct DeclarationFinder {
    declared: Declared,
    modules: Vec<String>,
    cfgs: Vec<Cfg>,
}

impl DeclarationFinder {
    fn add_module_item(&mut self, item: &Item) {
        let (name, attributes, shape) = match item {
            Item::Enum(own) => {
                (&own.ident, &own.attrs, variants(own).map_or(TypeShape::Unknown, TypeShape::Enum))
            }
            Item::Struct(own) => (&own.ident, &own.attrs, TypeShape::Struct),
            Item::Mod(own) => (&own.ident, &own.attrs, TypeShape::Unknown),
            Item::Trait(own) => (&own.ident, &own.attrs, TypeShape::Unknown),
            Item::Union(own) => (&own.ident, &own.attrs, TypeShape::Unknown),
            _ => return,
        };
        let outer_cfgs = self.cfgs.len();
        self.cfgs.extend(attributes.iter().filter_map(Cfg::of));
        // An attribute macro may make anything of the item. A derive only adds others.
        if !attributes.iter().all(|attribute| is_plain(&attribute.meta, &|_| true)) {
            self.cfgs.push(Cfg::Unknown);
        }
        self.modules.push(name.unraw().to_string());
        if let Item::Mod(module) = item {
            for inner in module.content.iter().flat_map(|(_, items)| items) {
                self.add_module_item(inner);
            }
        } else {
            self.declared.types.push(DeclaredType {
                path: self.modules.clone(),
                cfgs: self.cfgs.clone(),
                shape,
            });
        }
        self.modules.pop();
        self.cfgs.truncate(outer_cfgs);
    }
}

impl Visit<'_> for DeclarationFinder {
    fn visit_file(&mut self, file: &syn::File) {
        for item in &file.items {
            self.add_module_item(item);
        }
        visit::visit_file(self, file);
    }

    fn visit_const_param(&mut self, parameter: &syn::ConstParam) {
        self.declared.parameters.push(parameter.ident.unraw().to_string());
    }

    fn visit_type_param(&mut self, parameter: &syn::TypeParam) {
        self.declared.parameters.push(parameter.ident.unraw().to_string());
    }
}

fn adds_no_item(item: &Item) -> bool {
    let attributes = match item {
        Item::Const(own) => &own.attrs,
        Item::Enum(own) => &own.attrs,
        Item::ExternCrate(own) => &own.attrs,
        Item::Fn(own) => &own.attrs,
        Item::Impl(own) => &own.attrs,
        // The definition of a macro, and not a call of one.
        Item::Macro(own) if own.ident.is_some() => &own.attrs,
        Item::Mod(own) => &own.attrs,
        Item::Static(own) => &own.attrs,
        Item::Struct(own) => &own.attrs,
        Item::Trait(own) => &own.attrs,
        Item::Type(own) => &own.attrs,
        Item::Union(own) => &own.attrs,
        Item::Use(own) => &own.attrs,
        _ => return false,
    };
    let is_built_in = |derive: &Meta| is_one_of(derive, BUILT_IN_DERIVES);
    attributes.iter().all(|attribute| is_plain(&attribute.meta, &is_built_in))
}

/// Whether an attribute is one of the compiler's plain ones, or a list of derives that are all allowed.
fn is_plain(attribute: &Meta, allows_derive: &dyn Fn(&Meta) -> bool) -> bool {
    let arguments = || {
        let list = attribute.require_list().ok()?;
        list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok()
    };
    if attribute.path().is_ident("derive") {
        return arguments().is_some_and(|derives| derives.iter().all(allows_derive));
    }
    if attribute.path().is_ident("cfg_attr") {
        // A `cfg` in here is a condition that `Cfg::of` does not see.
        let is_plain_inside = |inner: &Meta| !inner.path().is_ident("cfg") && is_plain(inner, allows_derive);
        return arguments().is_some_and(|all| all.iter().skip(1).all(is_plain_inside));
    }
    is_one_of(attribute, PLAIN_ATTRIBUTES)
}

fn is_one_of(attribute: &Meta, names: &str) -> bool {
    let Some(first) = attribute.path().segments.first() else { return false };
    let is_tool = first.ident == "clippy" || first.ident == "rustfmt";
    (is_tool || attribute.path().segments.len() == 1) && names.split(' ').any(|name| first.ident == name)
}

/// None unless every variant is sure to be compiled, and its discriminant is plain to see.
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
        || attribute.path().is_ident("cfg_attr") && !is_plain(&attribute.meta, &|_| false)
}

/// A literal that means the same in every `repr`. A larger one may wrap round.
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
        Declared::of(&syn::parse_file(source).unwrap())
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
