//! Finds the function in the source that a compiled body stands for.

use super::probe_record::ProbeTable;
use crate::compiler::{Body, BodyKind, own_name};
use crate::model::{Extent, FunctionKind, SourceText, is_identifier_char};
use crate::source::files::File;
use crate::source::syntax::{Item, MacroCall, Outline};
use itertools::Itertools;
use std::sync::Arc;

/// Finds the function of a body that rustc's own counters count.
pub fn counted_item(body: &Body, outline: &Outline) -> Option<Arc<Item>> {
    let code = body.regions.iter().map(|region| region.extent).reduce(Extent::join)?;
    let started = outline.items.partition_point(|item| item.extent.start <= code.start);
    let mut around = outline.items[..started].iter().rev().filter(|item| item.extent.encloses(code));
    match around.clone().find(|item| is_compiled_from(body, code, item)) {
        Some(item) => Some(Arc::clone(item)),
        None => made_by_macro(body, code, around.next().map(Arc::as_ref), outline),
    }
}

/// `code` is the extent of the body's regions, and lies inside `item`.
fn is_compiled_from(body: &Body, code: Extent, item: &Item) -> bool {
    match (item.kind, body.kind) {
        (FunctionKind::Closure, BodyKind::Function) => false,
        (FunctionKind::Closure, _) => body.origin.is_some_and(|origin| item.extent.contains(origin)),
        (FunctionKind::Function, BodyKind::Function)
            if item.name == own_name(&body.name) || item.name.starts_with('$') =>
        {
            true
        }
        (FunctionKind::Function, BodyKind::Coroutine) if body.origin.is_none() && item.is_async => {
            body.name.matches("::{").count() == 1
        }
        // An attribute macro may rename a function, or move its body into a closure.
        (FunctionKind::Function, _) => item.scope.attribute_macro.is_some() && !in_macro_call(item, code),
    }
}

fn in_macro_call(item: &Item, code: Extent) -> bool {
    item.constructs.calls.iter().any(|call| call.extent.encloses(code))
}

/// Makes an item for a function that stands in a macro's text in a form that does not parse, or that a macro wraps
/// around the author's code. Returns `None` for any other stray body, which comes from a derive.
fn made_by_macro(body: &Body, code: Extent, around: Option<&Item>, outline: &Outline) -> Option<Arc<Item>> {
    let (_, scope) = outline.macro_texts.iter().rfind(|(text, _)| text.encloses(code))?;
    let (kind, name) = match body.kind {
        BodyKind::Function => (FunctionKind::Function, own_name(&body.name)),
        _ => (FunctionKind::Closure, body.name.rsplit("::").next()?),
    };
    let mut item = Item::new(kind, name.to_owned(), scope.clone(), code, code);
    item.is_async = body.kind == BodyKind::Coroutine;
    item.constructs = around.map_or(&outline.loose, |item| &item.constructs).within(code);
    Some(Arc::new(item))
}

/// Finds the function of a body that probes count. If the site includes decisions, the item is that of the spliced
/// text.
pub fn probed_item(body: &Body, table: &ProbeTable, file: &File) -> Option<Arc<Item>> {
    let (text, outline, site) = match file.spliced(table.site.extent()) {
        Some(function) => (&function.text, &function.outline, function.extent),
        None => (&file.text, &file.outline, table.site.extent()),
    };
    if table.is_site_function {
        return outline.items.iter().find(|item| item.extent == site).cloned();
    }
    let compiled = body.regions.iter().filter(|region| region.block.is_some() || body.blocks.is_err());
    let code = compiled.map(|region| region.extent).reduce(Extent::join)?;
    let around = outline.owner_of(site, table.site.is_call);
    let constructs = around.map_or(&outline.loose, |item| &item.constructs);
    let call = constructs.calls.iter().find(|call| call.extent.contains(code.start));
    let scope = call.and_then(|call| outline.scope_of(call.extent)).or(around.map(|item| &item.scope))?;
    let (kind, name) = match (around, call) {
        (Some(_), Some(call)) if body.kind != BodyKind::Function => {
            (FunctionKind::Closure, format!("{{{}!}}", call.name))
        }
        _ => (FunctionKind::Function, given_name(body, call, code, text)),
    };
    let mut item = Item::new(kind, name, scope.clone(), code, code);
    item.is_async = body.kind == BodyKind::Coroutine;
    item.constructs = constructs.within(code);
    Some(Arc::new(item))
}

/// Names a function that a macro made. It keeps its own name if the call spells that, and else takes the name of the
/// `static` that it initializes, as in `thread_local!`.
fn given_name(body: &Body, call: Option<&MacroCall>, code: Extent, text: &SourceText) -> String {
    let compiled_name = own_name(&body.name);
    let before = call.map_or("", |call| text.slice(Extent { end: code.start, ..call.extent }));
    let words = before.split(|character| !is_identifier_char(character));
    let words = words.filter(|word| !["", "mut", "ref"].contains(word)).collect_vec();
    match words.windows(2).rfind(|pair| pair[0] == "static") {
        Some(&[_, static_name]) if !words.contains(&compiled_name) => static_name.to_owned(),
        _ => compiled_name.to_owned(),
    }
}
