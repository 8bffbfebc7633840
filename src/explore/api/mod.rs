//! The calls that another crate can make of a library, read from its source.

mod attributes;
mod debug_text;
mod idioms;
mod modules;
mod scenarios;
mod scope;
mod shapes;
mod signatures;
mod snippet;
mod tree;
mod types;

use super::library::Library;
use super::outcome::LeftOut;
use super::shape::{Call, Form, Shape, holes};
use attributes::{has_word, is_compiled, is_hidden, is_public};
use itertools::Itertools;
use modules::Modules;
use scope::{Implementors, Scope};
use signatures::{Declared, Owner};
use std::collections::BTreeSet;
use tree::{ItemId, Meaning};

use syn::{ImplItem, Item, TraitItem};
use types::Type;

/// A function that is generic over one of the project's traits is called with so many of its implementors.
const VARIANTS: usize = 4;

#[derive(Default)]
pub struct Api {
    pub calls: Vec<Call>,
    pub left_out: Vec<LeftOut>,
    /// The names of the types whose `Debug` text a test may assert.
    pub error_free_types: BTreeSet<String>,
}

impl Api {
    pub fn of(library: &Library) -> Api {
        let modules = Modules::of(library);
        let implementors = implementors(&modules);
        let mut api = Api { error_free_types: debug_text::error_free_types(&modules), ..Api::default() };
        for file in &modules.tree.unread {
            api.left_out.push(LeftOut::new(&file.display().to_string(), "it cannot be parsed"));
        }
        for ((id, item), variant) in modules.items().collect_vec().into_iter().cartesian_product(0..VARIANTS)
        {
            api.add_item(Scope::new(&modules, &implementors, id.module, variant), id, item, &implementors);
        }
        api.calls = api.calls.into_iter().unique_by(|call| call.form.clone()).collect();
        // Nothing says what an existing test formats with `{:?}`, so it may be an error.
        let scenarios = scenarios::all(&modules, &implementors);
        api.calls.extend(scenarios.into_iter().filter(|call| !call.form.text.contains("?}")));
        api
    }

    fn add_item(
        &mut self,
        mut scope: Scope,
        id: ItemId,
        item: &Item,
        implementors: &Implementors,
    ) -> Option<()> {
        if let Item::Impl(item) = item {
            return self.add_impl(scope, item);
        }
        let path = scope.modules.public_path(&Meaning::Item(id))?;
        match item {
            Item::Fn(item) => {
                let declared = Declared { attributes: &item.attrs, signature: &item.sig, body: &item.block };
                self.add_function(&scope, &Owner::Module(path), &declared);
            }
            Item::Const(item) => self.add_value(Form::new(path, []), &scope.resolve(&item.ty)),
            Item::Struct(item) => {
                let own = self.add_type(&mut scope, id, &item.generics, &item.attrs)?;
                if item.fields.iter().all(|field| is_public(&field.vis, &field.attrs)) {
                    self.add_value(literal(&scope, own.in_expression(), &item.fields)?, &own);
                }
            }
            Item::Enum(item) => {
                let own = self.add_type(&mut scope, id, &item.generics, &item.attrs)?;
                for variant in item.variants.iter().filter(|variant| !is_hidden(&variant.attrs)) {
                    let path = Owner::Type(&own).name_of(&variant.ident);
                    if let (syn::Fields::Unnamed(_), Ok(field)) =
                        (&variant.fields, variant.fields.iter().exactly_one())
                    {
                        let text = format!("match § {{ {path}(inner) => Some(inner), _ => None }}");
                        self.add_value(
                            Form::new(text, [Shape::Own(own.to_string())]),
                            &Type::of("Option", scope.resolve(&field.ty)),
                        );
                    }
                    let form = literal(&scope, path, &variant.fields);
                    form.into_iter().for_each(|form| self.add_value(form, &own));
                }
            }
            Item::Trait(item) => {
                scope.choose(&item.generics);
                let implemented = &scope.instance(id, scope.arguments(&item.generics))?;
                let own = implementors.get(&id)?.first()?;
                scope.bind("Self", own.clone());
                for member in &item.items {
                    if let TraitItem::Fn(syn::TraitItemFn { attrs, sig, default: Some(body), .. }) = member {
                        let declared = Declared { attributes: attrs, signature: sig, body };
                        self.add_function(&scope, &Owner::Trait { own, implemented }, &declared);
                    }
                }
            }
            _ => {}
        }
        Some(())
    }

    fn add_type(
        &mut self,
        scope: &mut Scope,
        id: ItemId,
        generics: &syn::Generics,
        attributes: &[syn::Attribute],
    ) -> Option<Type> {
        scope.choose(generics);
        let own = scope.instance(id, scope.arguments(generics))?;
        scope.bind("Self", own.clone());
        if has_word(attributes, "derive", "Default") {
            self.add_value(Form::new(format!("{}::default()", own.in_expression()), []), &own);
        }
        Some(own)
    }

    fn add_impl(&mut self, mut scope: Scope, item: &syn::ItemImpl) -> Option<()> {
        scope.choose(&item.generics);
        let own = &scope.resolve(&item.self_ty);
        scope.bind("Self", own.clone());
        let implemented = item.trait_.as_ref().map(|(path, _)| scope.path(path));
        // What is private is reached through its public callers.
        if own.is_unknown() || implemented.as_ref().is_some_and(Type::is_unknown) {
            return None;
        }
        for member in &item.items {
            if let ImplItem::Type(member) = member {
                scope.bind(format!("Self::{}", member.ident), scope.resolve(&member.ty));
            }
        }
        let owner =
            implemented.as_ref().map_or(Owner::Type(own), |implemented| Owner::Trait { own, implemented });
        for member in &item.items {
            match member {
                ImplItem::Fn(member) if implemented.is_some() || is_public(&member.vis, &member.attrs) => {
                    let declared =
                        Declared { attributes: &member.attrs, signature: &member.sig, body: &member.block };
                    self.add_function(&scope, &owner, &declared);
                }
                ImplItem::Const(member) if is_public(&member.vis, &member.attrs) => {
                    self.add_value(Form::new(owner.name_of(&member.ident), []), &scope.resolve(&member.ty));
                }
                _ => {}
            }
        }
        Some(())
    }

    fn add_function(&mut self, scope: &Scope, owner: &Owner, declared: &Declared) {
        if !is_compiled(declared.attributes, &scope.modules.tree.features) {
            return;
        }
        let name = owner.name_of(&declared.signature.ident);
        if let Some((own, "Debug", _)) = owner.standard_trait()
            && !self.is_error_free(own)
        {
            self.left_out.push(LeftOut::new(&name, "its result may hold an error's `Debug` text"));
            return;
        }
        match signatures::calls(scope, owner, declared) {
            Ok(calls) => self.calls.extend(calls),
            Err(reason) => self.left_out.push(LeftOut::new(&name, &reason)),
        }
    }

    fn is_error_free(&self, own: &Type) -> bool {
        match own {
            Type::Own(path, arguments) => {
                self.error_free_types.contains(types::last_segment(path))
                    && arguments.iter().all(|argument| self.is_error_free(argument))
            }
            // It is one of the plain types that stand in for a type parameter.
            _ => true,
        }
    }

    fn add_value(&mut self, form: Form, result: &Type) {
        let products = shapes::products(result);
        if !products.is_empty() {
            self.calls.push(Call::nameless(form, products));
        }
    }
}

fn literal(scope: &Scope, path: String, fields: &syn::Fields) -> Option<Form> {
    let shapes = fields.iter().map(|field| shapes::shape(&scope.resolve(&field.ty), false).ok());
    let names = fields.iter().filter_map(|field| Some(format!("{}: §", field.ident.as_ref()?))).join(", ");
    let text = match fields {
        syn::Fields::Named(_) => format!("{path} {{ {names} }}"),
        syn::Fields::Unnamed(_) => format!("{path}({})", holes(fields.len())),
        syn::Fields::Unit => path,
    };
    Some(Form::new(text, shapes.collect::<Option<Vec<_>>>()?))
}

fn implementors(modules: &Modules) -> Implementors {
    let (mut found, none) = (Implementors::new(), Implementors::new());
    for (id, item) in modules.items() {
        let Item::Impl(item @ syn::ItemImpl { trait_: Some((path, _)), .. }) = item else { continue };
        let mut scope = Scope::new(modules, &none, id.module, 0);
        scope.choose(&item.generics);
        let (key, listed) = match scope::conversion(path, "From") {
            Some(source) => (scope.named_item(&item.self_ty), scope.resolve(source)),
            None => (scope.item(path), scope.resolve(&item.self_ty)),
        };
        if let Some(key) = key.filter(|_| shapes::shape(&listed.clone().lent(false), false).is_ok()) {
            found.entry(key).or_default().push(listed);
        }
    }
    found
}
