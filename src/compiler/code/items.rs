//! The functions and constants in the text that `--emit=mir` writes. Their bodies are read on demand.

use super::cursor::Cursor;
use super::{BasicBlock, Code, Operand, Rvalue, Type, body, literal};

#[derive(Default)]
pub struct Items<'a> {
    /// In the order of the text.
    pub functions: Vec<Definition<'a>>,
    pub constants: Vec<Definition<'a>>,
}

pub struct Definition<'a> {
    pub name: &'a str,
    /// What follows the name: the arguments and the result, or a constant's type and value.
    pub signature: &'a str,
    text: &'a str,
    /// The constants that rustc has lifted out of it.
    pub promoted: Vec<Definition<'a>>,
}

impl<'a> Items<'a> {
    pub fn of(text: &'a str) -> Self {
        let (mut items, mut rest, mut previous) = (Items::default(), text, "");
        let mut is_in_function = false;
        while let Some((line, after)) = rest.split_once('\n') {
            let has_body = line.ends_with(" {");
            let length = has_body.then(|| memchr::memmem::find(after.as_bytes(), b"\n}\n")).flatten();
            let text = &after[..length.unwrap_or(0)];
            let definition = |(name, signature)| Definition { name, signature, text, promoted: Vec::new() };
            if let Some(head) = line.strip_prefix("fn ") {
                // A `const fn` is printed a second time, as the compile-time evaluator sees it.
                let found = split(head, "(").filter(|_| previous != "// MIR FOR CTFE");
                is_in_function = found.is_some();
                items.functions.extend(found.map(definition));
            } else if let Some(found) = line.strip_prefix("const ").and_then(|head| split(head, ": ")) {
                let owner = items.functions.last_mut().filter(|_| is_in_function);
                match (found.0.ends_with(']'), owner) {
                    (true, Some(owner)) if found.0.starts_with(owner.name) => {
                        owner.promoted.push(definition(found))
                    }
                    (true, _) => {}
                    (false, _) => items.constants.push(definition(found)),
                }
            }
            (rest, previous) = (&after[text.len()..], line);
        }
        items
    }
}

fn split<'a>(head: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let mut cursor = Cursor::new(head);
    Some((cursor.until(&[separator])?, cursor.rest()))
}

impl<'a> Definition<'a> {
    /// Whether rustc has given it coverage counters, as it does to all but derived code.
    pub fn is_counted(&self) -> bool {
        self.text.contains("Coverage::")
    }

    /// Whether its first parameter is `self`.
    pub fn takes_self(&self) -> bool {
        self.text.trim_start().starts_with("debug self => _1;")
    }

    /// The type of a function's result, as its signature has it and as its variable `_0` has it.
    pub fn result_types(&self) -> Option<(&'a str, &'a str)> {
        let mut cursor = Cursor::new(self.signature.strip_prefix('(')?);
        cursor.until(&[])?;
        cursor.expect(") -> ")?;
        let mut lines = self.text.lines().map(str::trim_start);
        let declared = lines.find(|line| line.starts_with("let "))?.strip_prefix("let mut _0: ")?;
        Some((cursor.rest().strip_suffix(" {")?, declared.strip_suffix(';')?))
    }

    /// The type of the closure or the coroutine that this is the body of.
    pub fn closure_type(&self) -> Option<&'a str> {
        if !self.name.ends_with('}') {
            return None;
        }
        let own = Cursor::new(self.signature.strip_prefix("(_1: ")?).until(&[", "])?;
        Some(&own[own.find('{')?..=own.rfind('}')?])
    }

    /// The numbers of the fields of type `&mut _` that its text mentions, whatever they are fields of.
    pub fn unique_reference_fields(&self) -> impl Iterator<Item = usize> {
        self.text.match_indices(": &mut ").filter_map(|(start, _)| {
            let before = &self.text[..start];
            let owner = before.trim_end_matches(|mark: char| mark.is_ascii_digit());
            // What a coroutine keeps across an `.await` is a field of a variant, and no capture.
            let last_word = owner.strip_suffix('.')?.rsplit(' ').next()?;
            before[owner.len()..].parse().ok().filter(|_| !last_word.starts_with("variant#"))
        })
    }

    pub fn text_length(&self) -> usize {
        self.text.len()
    }

    /// A signature has the short names of types that are unique. `in_full` may give them back their paths.
    pub fn code(&self, in_full: impl Fn(Type<'a>) -> Type<'a>) -> Option<Code<'a>> {
        let (mut cursor, mut signature) = (Cursor::new(self.signature), vec![Type::UNKNOWN]);
        if cursor.eat(": ") && self.text.is_empty() {
            signature[0] = Type(cursor.until(&[" = "])?);
            let value = literal::read(cursor.rest().strip_prefix(" = const ")?.strip_suffix(';')?);
            let mut code = Code { locals: signature, argument_count: 0, blocks: Vec::new() };
            let assignments = vec![(code.place(0), Rvalue::Use(Operand::Constant(value)))];
            code.blocks.push(BasicBlock { assignments, ..BasicBlock::default() });
            return Some(code);
        }
        while cursor.eat("(_") || cursor.eat(", _") {
            cursor.number::<usize>()?;
            cursor.expect(": ")?;
            signature.push(in_full(Type(cursor.until(&[", "])?)));
        }
        body::read(signature, self.text)
    }
}
