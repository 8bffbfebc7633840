//! Reads one line of a basic block.

use super::cursor::Cursor;
use super::{
    Aggregate, Call, Constant, Operand, Place, Pointer, Projection, Rvalue, Terminator, Type, last_segment,
    literal,
};

/// Reads a line, given the types of the locals.
pub struct Line<'a, 'b> {
    pub cursor: Cursor<'a>,
    pub locals: &'b [Type<'a>],
}

impl<'a> Line<'a, '_> {
    pub fn assignment(mut self) -> Option<(Place<'a>, Rvalue<'a>)> {
        let target = self.place()?;
        self.cursor.expect(" = ")?;
        let mut value = self.rvalue(target.ty)?;
        // The type of what a parameter refers to may be trimmed, and a `Box` must not go unnoticed.
        if let Rvalue::Use(Operand::Place(source)) = &mut value
            && target.ty.is_box()
        {
            source.ty = target.ty;
        }
        (self.cursor.rest() == ";").then_some((target, value))
    }

    pub fn terminator(mut self) -> Option<Terminator<'a>> {
        let text = self.cursor.rest();
        let targets =
            text.rsplit_once(" -> ").map_or("", |(_, targets)| targets).trim_matches(['[', ']', ';']);
        let block = |text: &str| text.strip_prefix("bb")?.parse().ok();
        let labelled = || targets.split(", ").filter_map(|target| target.split_once(": "));
        let target = |label| labelled().find(|(own, _)| *own == label).and_then(|(_, target)| block(target));
        Some(match text {
            "return;" => Terminator::Return,
            "unreachable;" => Terminator::Goto(Vec::new()),
            _ if self.cursor.eat("goto -> ") => Terminator::Goto(vec![block(targets)?]),
            _ if self.cursor.eat("drop(") => Terminator::Drop(self.place()?, target("return")?),
            _ if self.cursor.eat("assert(") => {
                let expected = !self.cursor.eat("!");
                Terminator::Assert(self.operand()?, expected, target("success")?)
            }
            _ if self.cursor.eat("switchInt(") => {
                let values = labelled()
                    .filter(|(label, _)| *label != "otherwise")
                    .map(|(value, _)| value.parse().ok());
                let targets = labelled().map(|(_, target)| block(target)).collect::<Option<Vec<_>>>()?;
                let values =
                    values.collect::<Option<Vec<_>>>().filter(|values| values.len() + 1 == targets.len())?;
                Terminator::Switch(self.operand()?, values, targets)
            }
            _ => {
                let result = self.place()?;
                self.cursor.expect(" = ")?;
                let is_pointer = self.is_at_place();
                let callee =
                    if is_pointer { self.operand().map(|_| "")? } else { self.cursor.until(&["("])? };
                self.cursor.expect("(")?;
                let arguments = self.operands(")")?;
                self.cursor.expect(" -> ")?;
                match target("return") {
                    Some(target) => {
                        Terminator::Call(Call { callee: Type(callee), arguments, result, target })
                    }
                    None => Terminator::Diverge,
                }
            }
        })
    }

    pub fn place(&mut self) -> Option<Place<'a>> {
        let mut place = if self.cursor.eat("(*") {
            let pointer = self.place()?;
            self.cursor.expect(")")?;
            match pointer.ty.referent() {
                Some(ty) if pointer.ty.is_unique_reference() => {
                    project(pointer, Projection::Deref(Pointer::Unique), ty)
                }
                Some(ty) => project(pointer, Projection::Deref(Pointer::Shared), ty),
                None => {
                    let ty =
                        ["*const ", "*mut "].iter().find_map(|start| pointer.ty.0.strip_prefix(start))?;
                    project(pointer, Projection::Deref(Pointer::Raw), Type(ty))
                }
            }
        } else if self.cursor.eat("(") {
            self.field()?
        } else {
            let local = self.local()?;
            Place { local, projections: Vec::new(), ty: self.locals[local] }
        };
        while self.cursor.eat("[") {
            let (element, _) = place.ty.sequence()?;
            place = if self.cursor.rest().starts_with('_') {
                project(place, Projection::Index(self.local()?), element)
            } else if let Some((offset, _)) = self.cursor.until(&[])?.split_once(" of ") {
                project(place, Projection::Element(offset.parse().ok()?), element)
            } else {
                let ty = place.ty;
                project(place, Projection::Subslice, ty)
            };
            self.cursor.expect("]")?;
        }
        Some(place)
    }

    /// The rest of `(_1.0: T)` or of `((_1 as Some).0: T)`.
    fn field(&mut self) -> Option<Place<'a>> {
        let (owner, variant) = if self.is_at_downcast() {
            self.cursor.expect("(")?;
            let owner = self.place()?;
            self.cursor.expect(" as ")?;
            let variant = self.cursor.until(&[])?;
            self.cursor.expect(")")?;
            (owner, Some(variant))
        } else {
            (self.place()?, None)
        };
        self.cursor.expect(".")?;
        let projection = Projection::Field { variant, index: self.cursor.number()?, owner: owner.ty };
        self.cursor.expect(": ")?;
        let ty = Type(self.cursor.until(&[])?);
        self.cursor.expect(")")?;
        Some(project(owner, projection, ty))
    }

    fn is_at_downcast(&self) -> bool {
        let mut ahead = self.cursor;
        ahead.eat("(") && ahead.until(&[" as ", ": "]).is_some() && ahead.eat(" as ")
    }

    fn local(&mut self) -> Option<usize> {
        self.cursor.expect("_")?;
        self.cursor.number().filter(|local| *local < self.locals.len())
    }

    fn is_at_place(&self) -> bool {
        ["copy ", "move "].iter().any(|word| self.cursor.rest().starts_with(word))
    }

    fn operand(&mut self) -> Option<Operand<'a>> {
        if self.cursor.eat("copy ") || self.cursor.eat("move ") {
            return self.place().map(Operand::Place);
        }
        // A function's name has no `const` before it.
        let is_value = self.cursor.eat("const ");
        let text = self.cursor.until(&[",", ";", " as ", " }"])?;
        let hides_place = !is_value && (text.starts_with('_') || text.contains(" _") || text.contains("(*"));
        (!hides_place)
            .then(|| Operand::Constant(if is_value { literal::read(text) } else { Constant::Unknown }))
    }

    /// In braces, each has a name.
    fn operands(&mut self, end: &str) -> Option<Vec<Operand<'a>>> {
        let mut operands = Vec::new();
        while !self.cursor.eat(end) {
            if end == " }" {
                self.cursor.until(&[": "])?;
                self.cursor.expect(": ")?;
            }
            operands.push(self.operand()?);
            if !self.cursor.eat(", ") && !self.cursor.eat(",") && !self.cursor.rest().starts_with(end) {
                return None;
            }
        }
        Some(operands)
    }

    fn rvalue(&mut self, ty: Type<'a>) -> Option<Rvalue<'a>> {
        const BORROWS: [(&str, Pointer); 5] = [
            // A slice pattern takes this address only to read the length.
            ("&raw const (fake) ", Pointer::Shared),
            ("&raw const ", Pointer::Raw),
            ("&raw mut ", Pointer::Raw),
            ("&mut ", Pointer::Unique),
            ("&", Pointer::Shared),
        ];
        // From Rust 1.97, this marks a copy that rustc makes to reach what a pointer points to.
        self.cursor.eat("no_retag ");
        if self.cursor.eat("&/*tls*/ ") {
            return self.cursor.until(&[";"]).map(|_| Rvalue::Opaque(Vec::new()));
        }
        if let Some((_, pointer)) = BORROWS.into_iter().find(|(start, _)| self.cursor.eat(start)) {
            return Some(Rvalue::Borrow(pointer, self.place()?));
        }
        if self.cursor.eat("discriminant(") && ty.integer().is_some() {
            let place = self.place()?;
            return self.cursor.expect(")").map(|()| Rvalue::Discriminant(place, None));
        }
        if self.cursor.eat("(") {
            return Some(Rvalue::Aggregate(Aggregate {
                name: "",
                discriminant: None,
                fields: self.operands(")")?,
                has_one_named_field: false,
            }));
        }
        if self.cursor.eat("[") {
            return self.array();
        }
        let mut ahead = self.cursor;
        let is_cast = ahead.until(&[" as ", ";"]).is_some() && ahead.eat(" as ");
        if is_cast || self.is_at_place() || self.cursor.rest().starts_with("const ") {
            return self.use_or_cast();
        }
        self.named(ty)
    }

    fn array(&mut self) -> Option<Rvalue<'a>> {
        let mut ahead = self.cursor;
        if ahead.until(&["; "]).is_some() && ahead.eat("; ") {
            let element = self.operand()?;
            self.cursor.until(&[])?;
            return self.cursor.expect("]").map(|()| Rvalue::Opaque(vec![element]));
        }
        self.operands("]").map(Rvalue::Opaque)
    }

    fn use_or_cast(&mut self) -> Option<Rvalue<'a>> {
        let operand = self.operand()?;
        if !self.cursor.eat(" as ") {
            return Some(Rvalue::Use(operand));
        }
        let rest = self.cursor.until(&[";"])?;
        let kind = ["(IntToInt)", "(PointerCoercion(Unsize"].into_iter().find(|kind| rest.contains(kind));
        Some(Rvalue::Cast(
            operand,
            kind.and_then(|kind| kind.trim_end_matches(')').rsplit('(').next()).unwrap_or_default(),
        ))
    }

    /// `Add(a, b)` looks like a tuple struct, but only one of the two has a struct's type.
    fn named(&mut self, ty: Type<'a>) -> Option<Rvalue<'a>> {
        let path = self.cursor.until(&["(", " { ", ";"])?;
        let has_names = self.cursor.eat(" { ");
        let fields = if has_names {
            self.operands(" }")?
        } else if self.cursor.eat("(") {
            self.operands(")")?
        } else {
            Vec::new()
        };
        let is_primitive = ty.integer().is_some()
            || ty.is_float()
            || matches!(ty.0, "i128" | "u128")
            || ty.0.starts_with(['(', '*']);
        if path.starts_with('{') {
            return Some(Rvalue::Closure(fields));
        }
        if path.contains(' ') && !path.contains('<') {
            return None;
        }
        if is_primitive {
            return Some(Rvalue::Operation(path, fields));
        }
        let has_one_named_field = has_names && fields.len() == 1;
        Some(Rvalue::Aggregate(Aggregate {
            name: last_segment(path),
            discriminant: None,
            fields,
            has_one_named_field,
        }))
    }
}

fn project<'a>(mut place: Place<'a>, projection: Projection<'a>, ty: Type<'a>) -> Place<'a> {
    place.projections.push(projection);
    Place { ty, ..place }
}
