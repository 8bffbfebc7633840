//! The names of called functions. MIR leaves out the modules before a name that is unique among all crates.

use super::Type;
use super::cursor::Cursor;

#[derive(Debug, PartialEq)]
pub enum Callee<'a> {
    /// `<owner as path>::method`
    Trait { owner: Type<'a>, path: String, method: &'a str },
    /// A free function, whose owner is a module, or an inherent method.
    Path { owner: String, method: &'a str },
}

impl<'a> Callee<'a> {
    pub fn of(printed: Type<'a>) -> Option<Self> {
        let segments = segments(printed.0)?;
        let (method, owners) = segments.split_last()?;
        let inside = |segment: &'a str| segment.strip_prefix('<')?.strip_suffix('>');
        let owner = match owners.last().copied().and_then(inside) {
            Some(inner) if inner.starts_with("impl ") && owners.len() > 1 => {
                without_generics(&inner["impl ".len()..])
            }
            Some(inner) => {
                let mut cursor = Cursor::new(inner);
                let owner = Type(cursor.until(&[" as "])?);
                cursor.expect(" as ")?;
                return Some(Callee::Trait { owner, path: without_generics(cursor.rest()), method });
            }
            None => owners.join("::"),
        };
        Some(Callee::Path { owner, method })
    }
}

/// Generic arguments are not segments; `<impl T>` and `<T as Trait>` are.
fn segments(path: &str) -> Option<Vec<&str>> {
    let (mut cursor, mut segments) = (Cursor::new(path), Vec::new());
    loop {
        let segment = cursor.until(&["::"])?;
        let is_last = !cursor.eat("::");
        let is_impl = segment.starts_with("<impl ")
            && !is_last
            && segments.last().is_some_and(|module: &&str| !module.starts_with(char::is_uppercase));
        if segments.is_empty() || is_impl || !segment.starts_with('<') {
            segments.push(segment);
        }
        if is_last {
            return Some(segments).filter(|_| cursor.rest().is_empty());
        }
    }
}

fn without_generics(path: &str) -> String {
    let segments = segments(path).unwrap_or_else(|| vec![path]);
    let bare = segments
        .iter()
        .map(|segment| segment.split('<').next().filter(|name| !name.is_empty()).unwrap_or(segment));
    bare.collect::<Vec<_>>().join("::")
}

pub fn last_segment(path: &str) -> &str {
    segments(path).and_then(|segments| segments.last().copied()).unwrap_or(path)
}
