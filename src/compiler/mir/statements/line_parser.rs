//! Parses one line of a basic block. Every function returns `None` for a form that it does not know.

use super::{
    Aggregate, CastKind, Local, MirCall, MirConstant, MirPlace, MirType, Operand, PointerKind, Projection,
    Rvalue, Terminator, last_segment, literal,
};
use crate::compiler::mir::text::{TerminatorText, TextCursor};

/// The ways to take an address. A longer prefix comes before any prefix of itself.
const BORROW_PREFIXES: [(&str, PointerKind); 5] = [
    // A slice pattern takes this address only to read the length.
    ("&raw const (fake) ", PointerKind::Shared),
    ("&raw const ", PointerKind::Raw),
    ("&raw mut ", PointerKind::Raw),
    ("&mut ", PointerKind::Unique),
    ("&", PointerKind::Shared),
];

/// Closes a list of named fields, as in `Point { x: copy _1, y: copy _2 }`.
const NAMED_FIELDS_END: &str = " }";

/// Parses `place = value;`. `locals` has the type of each local.
pub fn parse_assignment<'a>(line: &'a str, locals: &[MirType<'a>]) -> Option<(MirPlace<'a>, Rvalue<'a>)> {
    let mut parser = LineParser { cursor: TextCursor::new(line), locals };
    let target = parser.place()?;
    parser.cursor.expect(" = ")?;
    let mut value = parser.rvalue(target.ty)?;
    if parser.cursor.rest() != ";" {
        return None;
    }
    // The type behind a parameter may be printed without its path, and a `Box` must not go unnoticed.
    if let Rvalue::Use(Operand::Place(source)) = &mut value
        && target.ty.is_box()
    {
        source.ty = target.ty;
    }
    Some((target, value))
}

pub fn parse_terminator<'a>(line: &'a str, locals: &[MirType<'a>]) -> Option<Terminator<'a>> {
    let text = TerminatorText::parse(line)?;
    if !text.has_arrow() {
        return match text.operation {
            "return" => Some(Terminator::Return),
            "unreachable" => Some(Terminator::DEAD_END),
            _ => None,
        };
    }
    let mut parser = LineParser { cursor: TextCursor::new(text.operation), locals };
    if text.operation == "goto" {
        Some(Terminator::Goto(vec![text.target("")?]))
    } else if parser.cursor.eat("drop(") {
        Some(Terminator::Drop { place: parser.place()?, target: text.target("return")? })
    } else if parser.cursor.eat("assert(") {
        let expected = !parser.cursor.eat("!");
        Some(Terminator::Assert { condition: parser.operand()?, expected, target: text.target("success")? })
    } else if parser.cursor.eat("switchInt(") {
        parser.switch(&text)
    } else {
        parser.call(&text)
    }
}

struct LineParser<'a, 'l> {
    cursor: TextCursor<'a>,
    locals: &'l [MirType<'a>],
}

impl<'a> LineParser<'a, '_> {
    /// Parses what follows `switchInt(`.
    fn switch(&mut self, text: &TerminatorText) -> Option<Terminator<'a>> {
        let mut values = Vec::new();
        let mut targets = Vec::new();
        for target in text.targets() {
            let target = target?;
            if target.label != "otherwise" {
                values.push(target.label.parse().ok()?);
            }
            targets.push(target.block);
        }
        if targets.len() != values.len() + 1 {
            return None;
        }
        Some(Terminator::Switch { operand: self.operand()?, values, targets })
    }

    /// Parses `place = callee(arguments)`.
    fn call(&mut self, text: &TerminatorText) -> Option<Terminator<'a>> {
        let result = self.place()?;
        self.cursor.expect(" = ")?;
        let callee = if self.is_at_place_operand() {
            // The call goes through a function pointer.
            self.operand()?;
            MirType::UNKNOWN
        } else {
            MirType(self.cursor.until(&["("])?)
        };
        self.cursor.expect("(")?;
        let arguments = self.operands(")")?;
        if !self.cursor.rest().is_empty() {
            return None;
        }
        match text.target("return") {
            Some(target) => Some(Terminator::Call(MirCall { callee, arguments, result, target })),
            None => Some(Terminator::Diverge),
        }
    }

    fn place(&mut self) -> Option<MirPlace<'a>> {
        let mut place = if self.cursor.eat("(*") {
            self.dereference()?
        } else if self.cursor.eat("(") {
            self.field()?
        } else {
            let local = self.local()?;
            MirPlace { local, projections: Vec::new(), ty: self.locals[local] }
        };
        while self.cursor.eat("[") {
            place = self.element(place)?;
            self.cursor.expect("]")?;
        }
        Some(place)
    }

    /// Parses what follows `(*` in `(*_1)`.
    fn dereference(&mut self) -> Option<MirPlace<'a>> {
        let pointer = self.place()?;
        self.cursor.expect(")")?;
        let (kind, ty) = match pointer.ty.referent() {
            Some(referent) if pointer.ty.is_unique_reference() => (PointerKind::Unique, referent),
            Some(referent) => (PointerKind::Shared, referent),
            None => (PointerKind::Raw, pointer.ty.raw_pointee()?),
        };
        Some(project(pointer, Projection::Deref(kind), ty))
    }

    /// Parses what follows the first `(` in `(_1.0: T)` or in `((_1 as Some).0: T)`.
    fn field(&mut self) -> Option<MirPlace<'a>> {
        let (owner, variant) = if self.is_at_downcast() {
            self.cursor.expect("(")?;
            let owner = self.place()?;
            self.cursor.expect(" as ")?;
            let variant = self.cursor.until_closing_bracket()?;
            self.cursor.expect(")")?;
            (owner, Some(variant))
        } else {
            (self.place()?, None)
        };
        self.cursor.expect(".")?;
        let projection = Projection::Field { variant, index: self.cursor.number()?, owner: owner.ty };
        self.cursor.expect(": ")?;
        let ty = MirType(self.cursor.until_closing_bracket()?);
        self.cursor.expect(")")?;
        Some(project(owner, projection, ty))
    }

    /// Parses what is inside the brackets of `[_2]`, `[1 of 3]` or `[1:-1]`.
    fn element(&mut self, sequence: MirPlace<'a>) -> Option<MirPlace<'a>> {
        let element_type = sequence.ty.element_type()?;
        if self.cursor.rest().starts_with('_') {
            return Some(project(sequence, Projection::Index(self.local()?), element_type));
        }
        match self.cursor.until_closing_bracket()?.split_once(" of ") {
            Some((index, _min_length)) => {
                Some(project(sequence, Projection::ConstantIndex(index.parse().ok()?), element_type))
            }
            None => {
                let ty = sequence.ty;
                Some(project(sequence, Projection::UnknownPart, ty))
            }
        }
    }

    fn is_at_downcast(&self) -> bool {
        let mut ahead = self.cursor;
        ahead.eat("(") && ahead.reaches_first(" as ", &[" as ", ": "])
    }

    fn local(&mut self) -> Option<Local> {
        self.cursor.expect("_")?;
        self.cursor.number().filter(|local| *local < self.locals.len())
    }

    fn is_at_place_operand(&self) -> bool {
        let rest = self.cursor.rest();
        rest.starts_with("copy ") || rest.starts_with("move ")
    }

    fn operand(&mut self) -> Option<Operand<'a>> {
        if self.cursor.eat("copy ") || self.cursor.eat("move ") {
            return Some(Operand::Place(self.place()?));
        }
        let has_const_keyword = self.cursor.eat("const ");
        let text = self.cursor.until(&[",", ";", " as ", NAMED_FIELDS_END])?;
        if has_const_keyword {
            return Some(Operand::Constant(literal::parse(text)));
        }
        // Only the name of a function is known to come without a keyword. A new kind of operand must not pass for one.
        let may_contain_place = text.starts_with('_') || text.contains(" _") || text.contains("(*");
        if may_contain_place {
            return None;
        }
        Some(Operand::Constant(MirConstant::Unknown))
    }

    /// Parses a list of operands, and the text `end` that closes the list.
    fn operands(&mut self, end: &str) -> Option<Vec<Operand<'a>>> {
        let mut operands = Vec::new();
        while !self.cursor.eat(end) {
            if end == NAMED_FIELDS_END {
                let _field_name = self.cursor.until(&[": "])?;
                self.cursor.expect(": ")?;
            }
            operands.push(self.operand()?);
            let has_comma = self.cursor.eat(", ") || self.cursor.eat(",");
            if !has_comma && !self.cursor.rest().starts_with(end) {
                return None;
            }
        }
        Some(operands)
    }

    /// Parses the right-hand side of an assignment to a place of type `ty`.
    fn rvalue(&mut self, ty: MirType<'a>) -> Option<Rvalue<'a>> {
        // From Rust 1.97, this word marks a copy that rustc makes to reach what a pointer points to.
        self.cursor.eat("no_retag ");
        if self.cursor.eat("&/*tls*/ ") {
            let _thread_local = self.cursor.until(&[";"])?;
            return Some(Rvalue::Opaque(Vec::new()));
        }
        for (prefix, kind) in BORROW_PREFIXES {
            if self.cursor.eat(prefix) {
                return Some(Rvalue::Borrow(kind, self.place()?));
            }
        }
        if self.cursor.eat("discriminant(") && ty.is_integer() {
            let place = self.place()?;
            self.cursor.expect(")")?;
            return Some(Rvalue::Discriminant(place, None));
        }
        if self.cursor.eat("(") {
            let fields = self.operands(")")?;
            let tuple = Aggregate { name: "", discriminant: None, fields, has_one_named_field: false };
            return Some(Rvalue::Aggregate(tuple));
        }
        if self.cursor.eat("[") {
            return self.array();
        }
        let is_cast = self.cursor.reaches_first(" as ", &[" as ", ";"]);
        if is_cast || self.is_at_place_operand() || self.cursor.rest().starts_with("const ") {
            return self.use_or_cast();
        }
        self.named_rvalue(ty)
    }

    /// Parses what follows `[` in `[a, b]` or in `[a; 3]`.
    fn array(&mut self) -> Option<Rvalue<'a>> {
        if !self.cursor.reaches_first("; ", &["; "]) {
            return Some(Rvalue::Opaque(self.operands("]")?));
        }
        let element = self.operand()?;
        let _length = self.cursor.until_closing_bracket()?;
        self.cursor.expect("]")?;
        Some(Rvalue::Opaque(vec![element]))
    }

    fn use_or_cast(&mut self) -> Option<Rvalue<'a>> {
        let operand = self.operand()?;
        if !self.cursor.eat(" as ") {
            return Some(Rvalue::Use(operand));
        }
        let type_and_kind = self.cursor.until(&[";"])?;
        let kind = if type_and_kind.contains("(IntToInt)") {
            CastKind::IntToInt
        } else if type_and_kind.contains("(PointerCoercion(Unsize") {
            CastKind::Unsize
        } else {
            CastKind::Other
        };
        Some(Rvalue::Cast(operand, kind))
    }

    /// Parses a value that starts with a name: a closure, a built-in operation, a struct or a variant.
    fn named_rvalue(&mut self, ty: MirType<'a>) -> Option<Rvalue<'a>> {
        let path = self.cursor.until(&["(", " { ", ";"])?;
        let has_named_fields = self.cursor.eat(" { ");
        let fields = if has_named_fields {
            self.operands(NAMED_FIELDS_END)?
        } else if self.cursor.eat("(") {
            self.operands(")")?
        } else {
            Vec::new()
        };
        if path.starts_with('{') {
            return Some(Rvalue::Closure(fields));
        }
        // A path has spaces only in its generic arguments, so this text starts with an unknown keyword.
        if path.contains(' ') && !path.contains('<') {
            return None;
        }
        // `Add(a, b)` may be an operation or a tuple struct. The type of the result tells them apart.
        if is_result_of_operation(ty) {
            return Some(Rvalue::Operation(path, fields));
        }
        let has_one_named_field = has_named_fields && fields.len() == 1;
        let name = last_segment(path);
        Some(Rvalue::Aggregate(Aggregate { name, discriminant: None, fields, has_one_named_field }))
    }
}

/// Returns whether a type is a number, a tuple or a raw pointer, which no struct or variant can make.
fn is_result_of_operation(ty: MirType) -> bool {
    ty.is_integer() || ty.is_float() || matches!(ty.0, "i128" | "u128") || ty.0.starts_with(['(', '*'])
}

fn project<'a>(mut place: MirPlace<'a>, projection: Projection<'a>, ty: MirType<'a>) -> MirPlace<'a> {
    place.projections.push(projection);
    place.ty = ty;
    place
}
