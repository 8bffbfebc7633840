//! Reads a library's source, and lists the calls that a test in another crate could make.

mod attributes;
mod debug_text;
mod idioms;
mod modules;
mod scenarios;
mod scope;
mod shapes;
mod signatures;
mod snippet;
#[cfg(test)]
mod tests;
mod tree;
mod types;

use super::left_out::LeftOutReason;
use super::library::Library;
use super::outcome::LeftOut;
use super::shape::{Call, Form, Shape, holes};
use attributes::{has_word, is_compiled, is_hidden, is_public};
use itertools::Itertools;
use modules::Modules;
use scope::{Implementors, TypeScope};
use signatures::{FunctionSyntax, ItemOwner, StandardImpl};
use std::collections::BTreeSet;
use syn::{ImplItem, Item, TraitItem};
use tree::{ItemId, Meaning};
use types::ConcreteType;

/// A function that is generic over one of the library's traits is called with up to this many of its implementors.
const MAX_IMPLEMENTORS: usize = 4;

#[derive(Default)]
// RENAME: LibraryApi
pub struct Api {
    pub calls: Vec<Call>,
    pub left_out: Vec<LeftOut>,
    /// The names of the types whose `Debug` text a test may assert.
    pub error_free_types: BTreeSet<String>,
}

impl Api {
    // RENAME: read
    pub fn of(library: &Library) -> Api {
        let modules = Modules::of(library);
        let implementors = find_implementors(&modules);
        let mut api = Api { error_free_types: debug_text::error_free_types(&modules), ..Api::default() };
        for file in &modules.tree.unread {
            api.left_out.push(LeftOut::new(&file.display().to_string(), LeftOutReason::FileNotParsed));
        }
        for (id, item) in modules.items() {
            for implementor_index in 0..MAX_IMPLEMENTORS {
                api.add_item(TypeScope::new(&modules, &implementors, id.module, implementor_index), id, item);
            }
        }
        api.calls = api.calls.into_iter().unique_by(|call| call.form.clone()).collect();
        // A value that an existing test formats with `{:?}` may be an error, whose `Debug` text no new test may assert.
        let scenarios = scenarios::calls_from_existing_tests(&modules, &implementors);
        api.calls.extend(scenarios.into_iter().filter(|call| !call.form.text.contains("?}")));
        api
    }

    fn add_item(&mut self, scope: TypeScope, id: ItemId, item: &Item) {
        if let Item::Impl(item) = item {
            return self.add_impl(scope, item);
        }
        let Some(path) = scope.modules.public_path(&Meaning::Item(id)) else { return };
        match item {
            Item::Fn(item) => {
                let function =
                    FunctionSyntax { attributes: &item.attrs, signature: &item.sig, body: &item.block };
                self.add_function(&scope, &ItemOwner::Module(path), &function);
            }
            Item::Const(item) => self.add_value(Form::new(path, []), &scope.resolve(&item.ty)),
            Item::Struct(item) => self.add_struct(scope, id, item),
            Item::Enum(item) => self.add_enum(scope, id, item),
            Item::Trait(item) => self.add_provided_methods(scope, id, item),
            _ => {}
        }
    }

    fn add_struct(&mut self, mut scope: TypeScope, id: ItemId, item: &syn::ItemStruct) {
        let Some(own_type) = bind_self_type(&mut scope, id, &item.generics) else { return };
        self.add_derived_default(&own_type, &item.attrs);
        if item.fields.iter().all(|field| is_public(&field.vis, &field.attrs))
            && let Some(form) = constructor_form(&scope, own_type.in_expression(), &item.fields)
        {
            self.add_value(form, &own_type);
        }
    }

    fn add_enum(&mut self, mut scope: TypeScope, id: ItemId, item: &syn::ItemEnum) {
        let Some(own_type) = bind_self_type(&mut scope, id, &item.generics) else { return };
        self.add_derived_default(&own_type, &item.attrs);
        for variant in item.variants.iter().filter(|variant| !is_hidden(&variant.attrs)) {
            let path = ItemOwner::Inherent(&own_type).path_to(&variant.ident);
            // Taking the value out of a variant may be the only way to get a value of that type.
            if let syn::Fields::Unnamed(_) = variant.fields
                && let Ok(field) = variant.fields.iter().exactly_one()
            {
                let text = format!("match § {{ {path}(inner) => Some(inner), _ => None }}");
                let result = ConcreteType::generic("Option", scope.resolve(&field.ty));
                self.add_value(Form::new(text, [Shape::Own(own_type.to_string())]), &result);
            }
            if let Some(form) = constructor_form(&scope, path, &variant.fields) {
                self.add_value(form, &own_type);
            }
        }
    }

    fn add_derived_default(&mut self, own_type: &ConcreteType, attributes: &[syn::Attribute]) {
        if has_word(attributes, "derive", "Default") {
            self.add_value(Form::new(format!("{}::default()", own_type.in_expression()), []), own_type);
        }
    }

    /// Adds the methods that have a body in the trait. They are called on the trait's first implementor.
    fn add_provided_methods(&mut self, mut scope: TypeScope, id: ItemId, item: &syn::ItemTrait) {
        scope.choose_arguments(&item.generics);
        let Some(implemented) = scope.instantiate(id, scope.arguments(&item.generics)) else { return };
        let Some(self_type) = scope.implementors_of(id).first().cloned() else { return };
        scope.bind("Self", self_type.clone());
        let owner = ItemOwner::Trait { self_type: &self_type, implemented: &implemented };
        for member in &item.items {
            if let TraitItem::Fn(syn::TraitItemFn { attrs, sig, default: Some(body), .. }) = member {
                self.add_function(
                    &scope,
                    &owner,
                    &FunctionSyntax { attributes: attrs, signature: sig, body },
                );
            }
        }
    }

    fn add_impl(&mut self, mut scope: TypeScope, item: &syn::ItemImpl) {
        scope.choose_arguments(&item.generics);
        let self_type = &scope.resolve(&item.self_ty);
        scope.bind("Self", self_type.clone());
        let implemented = item.trait_.as_ref().map(|(path, _)| scope.resolve_path(path));
        // The methods of a private type or trait can be reached only through their public callers.
        if self_type.is_unknown() || implemented.as_ref().is_some_and(ConcreteType::is_unknown) {
            return;
        }
        for member in &item.items {
            if let ImplItem::Type(member) = member {
                scope.bind(format!("Self::{}", member.ident), scope.resolve(&member.ty));
            }
        }
        let owner = match &implemented {
            Some(implemented) => ItemOwner::Trait { self_type, implemented },
            None => ItemOwner::Inherent(self_type),
        };
        for member in &item.items {
            match member {
                ImplItem::Fn(member) if implemented.is_some() || is_public(&member.vis, &member.attrs) => {
                    let function = FunctionSyntax {
                        attributes: &member.attrs,
                        signature: &member.sig,
                        body: &member.block,
                    };
                    self.add_function(&scope, &owner, &function);
                }
                ImplItem::Const(member) if is_public(&member.vis, &member.attrs) => {
                    self.add_value(Form::new(owner.path_to(&member.ident), []), &scope.resolve(&member.ty));
                }
                _ => {}
            }
        }
    }

    fn add_function(&mut self, scope: &TypeScope, owner: &ItemOwner, function: &FunctionSyntax) {
        if !is_compiled(function.attributes, &scope.modules.tree.features) {
            return;
        }
        let name = owner.path_to(&function.signature.ident);
        if let Some(StandardImpl { self_type, trait_name: "Debug", .. }) = owner.standard_impl()
            && !self.is_error_free(self_type)
        {
            self.left_out.push(LeftOut::new(&name, LeftOutReason::MayPrintError));
        } else if matches!(function.signature.safety, syn::Safety::Unsafe(_)) {
            self.left_out.push(LeftOut::new(&name, LeftOutReason::Unsafe));
        } else if function.signature.asyncness.is_some() {
            self.left_out.push(LeftOut::new(&name, LeftOutReason::Async));
        } else {
            match signatures::calls_of_function(scope, owner, function) {
                Ok(calls) => self.calls.extend(calls),
                Err(needed) => {
                    self.left_out.push(LeftOut::new(&name, LeftOutReason::NoValueOfType(needed.to_string())))
                }
            }
        }
    }

    fn is_error_free(&self, checked: &ConcreteType) -> bool {
        match checked {
            ConcreteType::Own(path, arguments) => {
                self.error_free_types.contains(types::last_segment(path))
                    && arguments.iter().all(|argument| self.is_error_free(argument))
            }
            // Any other type is one of the simple types that were chosen for a type parameter.
            _ => true,
        }
    }

    /// Adds an expression that calls no function of the library, if it gives a value of one of the library's types.
    fn add_value(&mut self, form: Form, result: &ConcreteType) {
        let products = shapes::products_in(result);
        if !products.is_empty() {
            self.calls.push(Call::nameless(form, products));
        }
    }
}

/// Chooses the generic arguments of a struct or an enum, and binds `Self` to the resulting type, which it returns.
fn bind_self_type(scope: &mut TypeScope, id: ItemId, generics: &syn::Generics) -> Option<ConcreteType> {
    scope.choose_arguments(generics);
    let own_type = scope.instantiate(id, scope.arguments(generics))?;
    scope.bind("Self", own_type.clone());
    Some(own_type)
}

/// Returns the form that builds a struct or a variant from its fields, or `None` if a field's value cannot be made.
fn constructor_form(scope: &TypeScope, path: String, fields: &syn::Fields) -> Option<Form> {
    let mut field_shapes = Vec::new();
    for field in fields {
        field_shapes.push(shapes::shape_of(&scope.resolve(&field.ty), false).ok()?);
    }
    let text = match fields {
        syn::Fields::Named(_) => {
            let names = fields.iter().filter_map(|field| field.ident.as_ref());
            format!("{path} {{ {} }}", names.map(|name| format!("{name}: §")).join(", "))
        }
        syn::Fields::Unnamed(_) => format!("{path}({})", holes(fields.len())),
        syn::Fields::Unit => path,
    };
    Some(Form::new(text, field_shapes))
}

/// Only the types of which a value can be made are listed.
fn find_implementors(modules: &Modules) -> Implementors {
    let no_implementors = Implementors::new();
    let mut found = Implementors::new();
    for (id, item) in modules.items() {
        let Item::Impl(item @ syn::ItemImpl { trait_: Some((trait_path, _)), .. }) = item else { continue };
        let mut scope = TypeScope::new(modules, &no_implementors, id.module, 0);
        scope.choose_arguments(&item.generics);
        let (trait_or_target, implementor) = match scope::conversion_argument(trait_path, "From") {
            Some(source) => (scope.find_item_of_type(&item.self_ty), scope.resolve(source)),
            None => (scope.find_item(trait_path), scope.resolve(&item.self_ty)),
        };
        if let Some(key) = trait_or_target
            && shapes::shape_of(&implementor.clone().into_reference(false), false).is_ok()
        {
            found.entry(key).or_default().push(implementor);
        }
    }
    found
}
