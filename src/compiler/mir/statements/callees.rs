//! Parses the paths of called functions. MIR leaves out the modules before a name that is unique among all crates.

use super::MirType;
use crate::compiler::mir::text::TextCursor;
use itertools::Itertools;

#[derive(Debug, PartialEq)]
pub enum CalleePath<'a> {
    /// `<self_type as trait_path>::method`. The trait's path has no generic arguments.
    Trait { self_type: MirType<'a>, trait_path: String, method: &'a str },
    /// An inherent method, whose owner is a type, or a free function, whose owner is a module.
    Plain { owner: String, function: &'a str },
}

impl<'a> CalleePath<'a> {
    pub fn parse(path: &'a str) -> Option<Self> {
        let segments = segments(path)?;
        let (&name, parents) = segments.split_last()?;
        let qualifier = parents.last().and_then(|&parent| parent.strip_prefix('<')?.strip_suffix('>'));
        let Some(qualifier) = qualifier else {
            return Some(CalleePath::Plain { owner: parents.join("::"), function: name });
        };
        // In the first segment, `<impl Trait as Other>` is about a parameter of type `impl Trait`.
        if parents.len() > 1
            && let Some(impl_type) = qualifier.strip_prefix("impl ")
        {
            return Some(CalleePath::Plain { owner: without_generics(impl_type), function: name });
        }
        let mut cursor = TextCursor::new(qualifier);
        let self_type = MirType(cursor.until(&[" as "])?);
        cursor.expect(" as ")?;
        Some(CalleePath::Trait { self_type, trait_path: without_generics(cursor.rest()), method: name })
    }
}

/// Returns the last segment of a path, not counting generic arguments. A path that cannot be split is returned whole.
pub fn last_segment(path: &str) -> &str {
    segments(path).and_then(|mut segments| segments.pop()).unwrap_or(path)
}

/// Splits a path at `::`. Generic arguments are left out, but `<impl T>` and `<T as Trait>` are segments.
fn segments(path: &str) -> Option<Vec<&str>> {
    let mut cursor = TextCursor::new(path);
    let mut segments: Vec<&str> = Vec::new();
    loop {
        let segment = cursor.until(&["::"])?;
        let is_last = !cursor.eat("::");
        // After a type or at the end of the path, `<impl Trait>` is a generic argument.
        let is_impl_block = segment.starts_with("<impl ")
            && !is_last
            && segments.last().is_some_and(|parent| !parent.starts_with(char::is_uppercase));
        if segments.is_empty() || is_impl_block || !segment.starts_with('<') {
            segments.push(segment);
        }
        if is_last {
            return if cursor.rest().is_empty() { Some(segments) } else { None };
        }
    }
}

fn without_generics(path: &str) -> String {
    let segments = segments(path).unwrap_or_else(|| vec![path]);
    let mut names = segments.into_iter().map(|segment| match segment.split_once('<') {
        Some((name, _arguments)) if !name.is_empty() => name,
        _ => segment,
    });
    names.join("::")
}
