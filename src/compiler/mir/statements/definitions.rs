//! Lists the functions and constants of a crate's MIR. Their bodies are parsed only on demand.

use super::{BasicBlock, MirBody, MirType, Operand, RETURN_LOCAL, Rvalue, body, literal};
use crate::compiler::mir::text::{MirItem, MirItemKind, TextCursor, split_items};

/// Both lists are in the order of the text.
#[derive(Default)]
pub struct MirDefinitions<'a> {
    pub functions: Vec<MirDefinition<'a>>,
    /// The constants that the source declares. Promoted constants are listed with their functions.
    pub constants: Vec<MirDefinition<'a>>,
}

pub struct MirDefinition<'a> {
    pub name: &'a str,
    /// The byte offset of the name in the MIR text.
    pub offset: usize,
    /// The rest of the heading: a function's parameters and result, or a constant's type and value.
    pub signature: &'a str,
    body_text: &'a str,
    /// The constants that rustc has promoted out of this function.
    pub promoted: Vec<MirDefinition<'a>>,
}

impl<'a> MirDefinitions<'a> {
    pub fn parse(text: &'a str) -> Self {
        let mut definitions = MirDefinitions::default();
        // rustc prints a function's promoted constants right after the function.
        let mut is_latest_function_listed = false;
        for item in split_items(text) {
            match item.kind {
                MirItemKind::Function => {
                    let function = MirDefinition::from_item(&item, "(");
                    is_latest_function_listed = function.is_some();
                    definitions.functions.extend(function);
                }
                MirItemKind::CompileTimeFunction => is_latest_function_listed = false,
                MirItemKind::Constant => {
                    let Some(constant) = MirDefinition::from_item(&item, ": ") else { continue };
                    if !MirDefinition::is_promoted_name(constant.name) {
                        definitions.constants.push(constant);
                    } else if is_latest_function_listed
                        && let Some(function) = definitions.functions.last_mut()
                        && constant.name.starts_with(function.name)
                    {
                        function.promoted.push(constant);
                    }
                }
                MirItemKind::Static | MirItemKind::Other => {}
            }
        }
        definitions
    }

    /// Returns the names of all functions and constants.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.functions.iter().chain(&self.constants).map(|definition| definition.name)
    }
}

impl<'a> MirDefinition<'a> {
    fn from_item(item: &MirItem<'a>, signature_start: &str) -> Option<Self> {
        let mut cursor = TextCursor::new(item.heading);
        let name = cursor.until(&[signature_start])?;
        Some(MirDefinition {
            name,
            offset: item.offset,
            signature: cursor.rest(),
            body_text: item.body,
            promoted: Vec::new(),
        })
    }

    /// Returns whether the name of a constant has the form `f::promoted[0]`.
    pub fn is_promoted_name(name: &str) -> bool {
        name.ends_with(']')
    }

    /// Returns whether rustc has given the body coverage counters, as it does for all code that is not derived.
    pub fn has_counters(&self) -> bool {
        self.body_text.contains("Coverage::")
    }

    /// Returns whether the first parameter is `self`.
    pub fn takes_self(&self) -> bool {
        self.body_text.trim_start().starts_with("debug self => _1;")
    }

    /// Returns a function's result type as the signature prints it, which may be with trimmed paths.
    pub fn result_type_in_signature(&self) -> Option<&'a str> {
        let mut cursor = TextCursor::new(self.signature.strip_prefix('(')?);
        cursor.until_closing_bracket()?;
        cursor.expect(") -> ")?;
        cursor.rest().strip_suffix(" {")
    }

    /// Returns the result type as the declaration of `_0` prints it, which is with full paths.
    pub fn result_type_in_body(&self) -> Option<&'a str> {
        let first_local =
            self.body_text.lines().map(str::trim_start).find(|line| line.starts_with("let "))?;
        first_local.strip_prefix("let mut _0: ")?.strip_suffix(';')
    }

    /// If this is the body of a closure or a coroutine, returns the type of that closure or coroutine.
    pub fn closure_type(&self) -> Option<&'a str> {
        if !self.name.ends_with('}') {
            return None;
        }
        let first_parameter = TextCursor::new(self.signature.strip_prefix("(_1: ")?).until(&[", "])?;
        first_parameter.get(first_parameter.find('{')?..=first_parameter.rfind('}')?)
    }

    /// Returns the index of each field of type `&mut _` that the body mentions, whatever value the field belongs to.
    pub fn unique_reference_fields(&self) -> impl Iterator<Item = usize> {
        self.body_text
            .match_indices(": &mut ")
            .filter_map(|(end, _)| trailing_field_index(&self.body_text[..end]))
    }

    /// Returns the length of the body's text in bytes.
    pub fn body_length(&self) -> usize {
        self.body_text.len()
    }

    /// Parses the body, or returns `None` if any part of it is not understood.
    ///
    /// A signature prints a type without its path if the type's name is unique. `expand_type` is called with the type
    /// of each parameter, and may restore the path.
    pub fn parse_body(&self, expand_type: impl Fn(MirType<'a>) -> MirType<'a>) -> Option<MirBody<'a>> {
        let mut cursor = TextCursor::new(self.signature);
        let is_constant = cursor.eat(": ");
        if is_constant && self.body_text.is_empty() {
            return parse_one_line_constant(cursor);
        }
        let mut parameters = Vec::new();
        while cursor.eat("(_") || cursor.eat(", _") {
            cursor.number::<usize>()?;
            cursor.expect(": ")?;
            parameters.push(expand_type(MirType(cursor.until(&[", "])?)));
        }
        body::parse(&parameters, self.body_text)
    }
}

/// Returns 2 for text that ends with `_1.2`.
///
/// Returns `None` for a field of a coroutine's variant. That is a local which lives across an `.await`, not a capture.
fn trailing_field_index(text: &str) -> Option<usize> {
    let before_digits = text.trim_end_matches(|character: char| character.is_ascii_digit());
    let last_word = before_digits.strip_suffix('.')?.rsplit(' ').next()?;
    if last_word.starts_with("variant#") {
        return None;
    }
    text[before_digits.len()..].parse().ok()
}

/// Turns `u32 = const 5_u32;` into a body that returns the value.
fn parse_one_line_constant(mut cursor: TextCursor<'_>) -> Option<MirBody<'_>> {
    let ty = MirType(cursor.until(&[" = "])?);
    let value = literal::parse(cursor.rest().strip_prefix(" = const ")?.strip_suffix(';')?);
    let mut body = MirBody { locals: vec![ty], argument_count: 0, blocks: Vec::new() };
    let assignment = (body.place(RETURN_LOCAL), Rvalue::Use(Operand::Constant(value)));
    body.blocks.push(BasicBlock { assignments: vec![assignment], ..BasicBlock::default() });
    Some(body)
}
