//! Computes the terms that assignments give. Where a function here returns `None`, the value is unknown.

use super::arithmetic::IntegerOperator;
use super::integer_set::{EQUAL, GREATER, IntegerSet, LESS};
use super::memory::SymbolicMemory;
use super::term::{Term, TermKind, ValueProperty};
use super::variables::OperandValue;
use crate::compiler::mir::statements::{
    Aggregate, CastKind, IntegerBounds, MirConstant, MirPlace, MirType, Operand, PointerKind, Rvalue,
};
use itertools::Itertools;
use xxhash_rust::xxh3::xxh3_128;

const WIDE_BITS: u32 = 120;

/// Bounds that contain any discriminant, and the number that stands for the content of any string.
pub const WIDE_BOUNDS: IntegerBounds = IntegerBounds { min: -(1 << WIDE_BITS), max: 1 << WIDE_BITS };

/// An operator with its two operands.
type BinaryOperation = (IntegerOperator, Term, Term);

impl<'a> SymbolicMemory<'a> {
    pub fn run_assignment(&mut self, target: &MirPlace<'a>, value: &Rvalue<'a>) {
        let value = match self.evaluate(value, target.ty) {
            Some(value) => value,
            None => OperandValue::Term(self.unknown()),
        };
        self.assign(target, value);
    }

    pub fn operand_value(&mut self, operand: &Operand<'a>) -> OperandValue<'a> {
        match operand {
            Operand::Place(place) => self.use_place(place),
            Operand::Constant(constant) => OperandValue::Term(self.constant(*constant)),
        }
    }

    /// Returns the value of an operand as a term. If the operand is a loan, it escapes.
    pub fn operand_term(&mut self, operand: &Operand<'a>) -> Term {
        let value = self.operand_value(operand);
        self.escape(value)
    }

    fn constant(&mut self, constant: MirConstant<'a>) -> Term {
        match constant {
            MirConstant::Integer(value, _) => self.terms.number(value),
            MirConstant::Str { literal, length } => {
                let length = self.terms.number(length as i128);
                let hash = xxh3_128(literal.as_bytes()) >> (u128::BITS - WIDE_BITS);
                let content = self.terms.number(hash as i128);
                let text = self.terms.sequence(length, content);
                self.terms.reference(text)
            }
            MirConstant::Named(name) => self.terms.intern(TermKind::Pure(name, Vec::new())),
            MirConstant::Computed(index, _) => self.constants[index].unwrap_or_else(|| self.unknown()),
            MirConstant::Unknown => self.unknown(),
        }
    }

    fn evaluate(&mut self, value: &Rvalue<'a>, result_type: MirType<'a>) -> Option<OperandValue<'a>> {
        let term = match value {
            Rvalue::Use(operand) => return Some(self.operand_value(operand)),
            Rvalue::Borrow(PointerKind::Unique, place) => return self.resolve(place).map(OperandValue::Loan),
            Rvalue::Borrow(PointerKind::Shared, place) => {
                let referent = self.read(place);
                self.terms.reference(referent)
            }
            Rvalue::Borrow(PointerKind::Raw, place) => {
                self.expose(&self.resolve(place)?);
                return None;
            }
            // The metadata of a pointer to a slice or a string is its length.
            Rvalue::Operation("PtrMetadata", operands) if result_type.0 == "usize" => {
                let pointer = self.operand_value(operands.first()?);
                let sequence = self.load_referent(&pointer);
                self.terms.length(sequence)
            }
            Rvalue::Operation(name, operands) => self.operation(name, operands, result_type)?,
            Rvalue::Cast(operand, kind) => self.cast(operand, *kind, result_type)?,
            Rvalue::Discriminant(place, bounds) => {
                let value = self.read(place);
                let bounds = bounds.map_or(WIDE_BOUNDS, |(min, max)| IntegerBounds { min, max });
                self.terms.property(ValueProperty::Discriminant, value, bounds)
            }
            Rvalue::Aggregate(aggregate) => self.aggregate(aggregate),
            Rvalue::Closure(operands) | Rvalue::Opaque(operands) => {
                // The result is unknown, but any loans among the operands escape into it.
                for operand in operands {
                    self.operand_term(operand);
                }
                return None;
            }
        };
        Some(OperandValue::Term(term))
    }

    fn aggregate(&mut self, aggregate: &Aggregate<'a>) -> Term {
        let fields = aggregate.fields.iter().map(|field| self.operand_term(field)).collect();
        let is_tuple = aggregate.name.is_empty();
        let discriminant = match aggregate.discriminant {
            Some(discriminant) => self.terms.number(discriminant),
            None if is_tuple => self.terms.number(0),
            // Two enums may have variants with the same name, so the name says nothing about the discriminant.
            None => self.unknown(),
        };
        self.terms.intern(TermKind::Aggregate { name: aggregate.name, discriminant, fields })
    }

    fn cast(&mut self, operand: &Operand<'a>, kind: CastKind, result_type: MirType<'a>) -> Option<Term> {
        let term = self.operand_term(operand);
        match kind {
            CastKind::IntToInt => {
                let number = self.terms.bounded(term, operand.ty().integer_bounds()?);
                Some(self.terms.wrapped(number, result_type.integer_bounds()?))
            }
            CastKind::Unsize if result_type.referent()?.is_slice_or_array() => {
                let length = self.terms.number(operand.ty().referent()?.array_length()?);
                let content = self.unknown();
                let slice = self.terms.sequence(length, content);
                Some(self.terms.reference(slice))
            }
            CastKind::Unsize | CastKind::Other => None,
        }
    }

    /// Applies the built-in operator that MIR calls `name`.
    fn operation(&mut self, name: &str, operands: &[Operand<'a>], result_type: MirType<'a>) -> Option<Term> {
        let terms = operands.iter().map(|operand| self.operand_term(operand)).collect_vec();
        let operand_type = operand_type(name, operands)?;
        if let Some(orders) = comparison_orders(name)
            && let [left, right] = terms[..]
        {
            return self.compare(left, right, operand_type, orders);
        }

        let bounds = operand_type.integer_bounds()?;
        let first = self.terms.bounded(*terms.first()?, bounds);
        let name = name.trim_end_matches("WithOverflow").trim_end_matches("Unchecked");
        if name == "Not" && bounds == IntegerBounds::BOOL {
            return Some(self.terms.not(first));
        }
        let (operator, left, right) = self.as_binary_operation(name, first, &terms[1..], bounds)?;
        if bounds == IntegerBounds::BOOL && operator != IntegerOperator::Xor {
            return Some(self.logical_operation(operator, left, right));
        }
        let exact = self.terms.arithmetic(operator, left, right);
        if result_type.is_integer() {
            return Some(self.terms.wrapped(exact, bounds));
        }
        // The result is a pair of the number and an overflow flag. rustc asserts that the flag is false before it uses
        // the number, so the number is within the bounds.
        let number = self.terms.bounded(exact, bounds);
        let has_overflowed = self.terms.is_in(exact, IntegerSet::from(bounds).complement());
        Some(self.terms.aggregate("", 0, vec![number, has_overflowed]))
    }

    /// Expresses an operation on integers within `bounds` by an [`IntegerOperator`].
    fn as_binary_operation(
        &mut self,
        name: &str,
        first: Term,
        other_operands: &[Term],
        bounds: IntegerBounds,
    ) -> Option<BinaryOperation> {
        match (name, other_operands) {
            // Flipping all bits mirrors a number within the bounds of its type.
            ("Not", _) => Some((IntegerOperator::Sub, self.terms.number(bounds.min + bounds.max), first)),
            ("Neg", _) => Some((IntegerOperator::Sub, self.terms.number(0), first)),
            ("Shl" | "Shr", &[amount]) => {
                let bits =
                    self.terms.as_number(amount).filter(|bits| (0..bounds.bit_count()).contains(bits))?;
                if name == "Shl" {
                    Some((IntegerOperator::Mul, first, self.terms.number(1 << bits)))
                } else {
                    Some((IntegerOperator::Shr, first, amount))
                }
            }
            (_, &[second]) => {
                Some((IntegerOperator::from_name(name)?, first, self.terms.bounded(second, bounds)))
            }
            _ => None,
        }
    }

    /// Applies `&` or `|` to two conditions.
    fn logical_operation(&mut self, operator: IntegerOperator, left: Term, right: Term) -> Term {
        let never = self.terms.number(0);
        let always = self.terms.number(1);
        if operator == IntegerOperator::And {
            self.terms.choice(left, right, never)
        } else {
            self.terms.choice(left, always, right)
        }
    }

    /// Returns the condition that comparing two values of type `ty` gives one of `orders`. Only integers are compared.
    pub fn compare(&mut self, left: Term, right: Term, ty: MirType<'a>, orders: IntegerSet) -> Option<Term> {
        let bounds = ty.integer_bounds()?;
        let left = self.terms.bounded(left, bounds);
        let right = self.terms.bounded(right, bounds);
        Some(self.terms.has_order(left, right, orders))
    }
}

/// Returns the type that an operator works on.
///
/// MIR does not print the type of a const parameter. The other operand has the same type, except in a shift.
fn operand_type<'a>(name: &str, operands: &[Operand<'a>]) -> Option<MirType<'a>> {
    let operands_of_that_type = if name.starts_with("Sh") { 1 } else { 2 };
    operands.iter().take(operands_of_that_type).map(Operand::ty).find(|ty| *ty != MirType::UNKNOWN)
}

/// Returns the orders for which a comparison is true, given the name of its MIR operator or of its method.
pub fn comparison_orders(name: &str) -> Option<IntegerSet> {
    match name {
        "Eq" | "eq" => Some(IntegerSet::single(EQUAL)),
        "Ne" | "ne" => Some(IntegerSet::from_values([LESS, GREATER])),
        "Lt" | "lt" => Some(IntegerSet::single(LESS)),
        "Le" | "le" => Some(IntegerSet::between(LESS, EQUAL)),
        "Gt" | "gt" => Some(IntegerSet::single(GREATER)),
        "Ge" | "ge" => Some(IntegerSet::between(EQUAL, GREATER)),
        _ => None,
    }
}
