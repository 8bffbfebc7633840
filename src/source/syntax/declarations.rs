//! The types that a file declares, as far as MIR does not tell of them.

use super::Cfg;
use serde::{Deserialize, Serialize};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Item, Lit, UnOp};

/// A struct, enum, union, alias or trait. One inside a macro is not listed.
#[derive(Clone, Serialize, Deserialize)]
pub struct DeclaredType {
    /// Its modules and free functions, and then its name.
    pub path: Vec<String>,
    pub cfgs: Vec<Cfg>,
    pub is_union: bool,
    /// Each with its discriminant. Empty unless it is a module's enum, and all of them are plain to see.
    pub variants: Vec<(String, i128)>,
}

#[derive(Default)]
pub struct Declared {
    pub types: Vec<DeclaredType>,
    /// The constants of inherent `impl`s, each after the name of its type.
    pub constants: Vec<(String, String)>,
    pub const_parameters: Vec<String>,
}

impl Declared {
    pub fn of(file: &syn::File) -> Declared {
        let mut finder = Finder { cfgs: conditions(&[], &file.attrs), ..Finder::default() };
        finder.visit_file(file);
        finder.declared
    }

    fn add_constants(&mut self, block: &syn::ItemImpl) {
        let (None, syn::Type::Path(owner)) = (&block.trait_, &*block.self_ty) else { return };
        for (item, owner) in block.items.iter().filter_map(|item| Some((item, owner.path.get_ident()?))) {
            if let syn::ImplItem::Const(constant) = item {
                self.constants.push((owner.to_string(), constant.ident.to_string()));
            }
        }
    }
}

#[derive(Default)]
struct Finder {
    declared: Declared,
    /// The modules and functions around the item.
    path: Vec<String>,
    cfgs: Vec<Cfg>,
    is_in_block: bool,
}

impl Visit<'_> for Finder {
    fn visit_item(&mut self, item: &Item) {
        let (name, attributes) = match item {
            Item::Enum(own) => (&own.ident, &own.attrs),
            Item::Fn(own) => (&own.sig.ident, &own.attrs),
            Item::Mod(own) => (&own.ident, &own.attrs),
            Item::Struct(own) => (&own.ident, &own.attrs),
            Item::Trait(own) => (&own.ident, &own.attrs),
            Item::Type(own) => (&own.ident, &own.attrs),
            Item::Union(own) => (&own.ident, &own.attrs),
            Item::Impl(own) if !self.is_in_block => {
                self.declared.add_constants(own);
                return visit::visit_item(self, item);
            }
            _ => return visit::visit_item(self, item),
        };
        let outer = self.cfgs.len();
        self.cfgs = conditions(&self.cfgs, attributes);
        self.path.push(name.unraw().to_string());
        if !matches!(item, Item::Fn(_) | Item::Mod(_)) {
            let variants = match item {
                Item::Enum(own) if !self.is_in_block => variants(own),
                _ => None,
            };
            self.declared.types.push(DeclaredType {
                path: self.path.clone(),
                cfgs: self.cfgs.clone(),
                is_union: matches!(item, Item::Union(_)),
                variants: variants.unwrap_or_default(),
            });
        }
        visit::visit_item(self, item);
        self.path.pop();
        self.cfgs.truncate(outer);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        let was_in_block = std::mem::replace(&mut self.is_in_block, true);
        visit::visit_block(self, block);
        self.is_in_block = was_in_block;
    }

    fn visit_const_param(&mut self, parameter: &syn::ConstParam) {
        self.declared.const_parameters.push(parameter.ident.unraw().to_string());
    }
}

fn conditions(outer: &[Cfg], attributes: &[Attribute]) -> Vec<Cfg> {
    outer.iter().cloned().chain(attributes.iter().filter_map(Cfg::of)).collect()
}

fn variants(declaration: &syn::ItemEnum) -> Option<Vec<(String, i128)>> {
    const PLAIN: [&str; 10] = [
        "allow",
        "cfg",
        "cfg_attr",
        "deprecated",
        "doc",
        "expect",
        "must_use",
        "non_exhaustive",
        "repr",
        "rustfmt",
    ];
    let is = |attribute: &Attribute, name: &str| {
        attribute.path().segments.first().is_some_and(|first| first.ident == name)
    };
    // An attribute macro may change the variants. What follows a derive is that derive's.
    let mut before_derives = declaration.attrs.iter().take_while(|attribute| !is(attribute, "derive"));
    before_derives.all(|attribute| PLAIN.iter().any(|name| is(attribute, name))).then_some(())?;
    let mut next = 0;
    let numbered = declaration.variants.iter().map(|variant| {
        let own = variant.discriminant.as_ref().map_or(Some(next), |(_, value)| number(value))?;
        next = own.checked_add(1)?;
        (!variant.attrs.iter().any(|attribute| is(attribute, "cfg")))
            .then(|| (variant.ident.unraw().to_string(), own))
    });
    numbered.collect()
}

fn number(value: &Expr) -> Option<i128> {
    match value {
        Expr::Lit(syn::ExprLit { lit: Lit::Int(digits), .. }) => {
            digits.base10_parse::<i64>().ok().map(i128::from)
        }
        Expr::Lit(syn::ExprLit { lit: Lit::Byte(byte), .. }) => Some(byte.value().into()),
        Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => Some(-number(expr)?),
        _ => None,
    }
}
