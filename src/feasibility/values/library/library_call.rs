//! One call as the models see it: its arguments, and helpers that build its result.

use crate::compiler::mir::statements::{IntegerBounds, MirCall, MirType};
use crate::feasibility::values::integer_set::IntegerSet;
use crate::feasibility::values::memory::SymbolicMemory;
use crate::feasibility::values::term::{AccessStep, Term, TermKind, ValueProperty};
use crate::feasibility::values::term_table::TermTable;
use crate::feasibility::values::variables::{OperandValue, ResolvedPlace};

pub struct LibraryCall<'a, 'm> {
    pub memory: &'m mut SymbolicMemory<'a>,
    /// The receiver of a method is argument 0.
    arguments: Vec<CallArgument<'a>>,
    pub result_type: MirType<'a>,
    /// A model sets this to a condition without which the call panics.
    pub returns_if: Option<Term>,
}

struct CallArgument<'a> {
    value: OperandValue<'a>,
    ty: MirType<'a>,
}

/// A variant of one of the library's enums that have two variants.
#[derive(Clone, Copy, PartialEq)]
pub struct LibraryVariant {
    name: &'static str,
    discriminant: i128,
}

pub const NONE: LibraryVariant = LibraryVariant { name: "None", discriminant: 0 };
pub const SOME: LibraryVariant = LibraryVariant { name: "Some", discriminant: 1 };
pub const OK: LibraryVariant = LibraryVariant { name: "Ok", discriminant: 0 };
pub const ERR: LibraryVariant = LibraryVariant { name: "Err", discriminant: 1 };
pub const CONTINUE: LibraryVariant = LibraryVariant { name: "Continue", discriminant: 0 };
pub const BREAK: LibraryVariant = LibraryVariant { name: "Break", discriminant: 1 };

impl LibraryVariant {
    /// Returns the step to the value inside this variant.
    pub fn payload_step(self) -> AccessStep<'static> {
        AccessStep::Field { variant: Some(self.name), index: 0 }
    }
}

/// Access to the arguments.
impl<'a, 'm> LibraryCall<'a, 'm> {
    pub fn new(memory: &'m mut SymbolicMemory<'a>, call: &MirCall<'a>) -> Self {
        let mut arguments = Vec::new();
        for operand in &call.arguments {
            arguments.push(CallArgument { value: memory.operand_value(operand), ty: operand.ty() });
        }
        LibraryCall { memory, arguments, result_type: call.result.ty, returns_if: None }
    }

    pub fn argument_count(&self) -> usize {
        self.arguments.len()
    }

    /// Returns the type of an argument as it is passed. The type of a missing argument is unknown.
    pub fn passed_type(&self, index: usize) -> MirType<'a> {
        self.arguments.get(index).map_or(MirType::UNKNOWN, |argument| argument.ty)
    }

    /// Returns the type of an argument without any references around it.
    pub fn value_type(&self, index: usize) -> MirType<'a> {
        self.passed_type(index).without_references()
    }

    /// Returns whether the receiver is `&T` or `&mut T`, where `T` is not itself a reference.
    pub fn has_singly_borrowed_receiver(&self) -> bool {
        self.passed_type(0).referent() == Some(self.value_type(0))
    }

    pub fn has_only_library_types(&self) -> bool {
        self.arguments.iter().all(|argument| argument.ty.has_only_library_types())
            && self.result_type.has_only_library_types()
    }

    /// Returns an argument as it is passed. If it is a loan, it escapes.
    pub fn passed_value(&mut self, index: usize) -> Option<Term> {
        let value = self.arguments.get(index)?.value.clone();
        Some(self.memory.escape(value))
    }

    /// Returns the value behind all references of an argument.
    pub fn value(&mut self, index: usize) -> Option<Term> {
        let argument = self.arguments.get(index)?;
        let Some(mut ty) = argument.ty.referent() else { return self.passed_value(index) };
        let mut term = self.memory.load_referent(&argument.value);
        while let Some(referent_type) = ty.referent() {
            // Nothing is remembered of what a `&mut` behind another reference points to.
            if ty.is_unique_reference() {
                return None;
            }
            term = self.memory.terms.referent(term);
            ty = referent_type;
        }
        Some(term)
    }

    /// Returns [`Self::value`] with the bounds of its type, if that is an integer type.
    pub fn integer(&mut self, index: usize) -> Option<Term> {
        let bounds = self.value_type(index).integer_bounds()?;
        let value = self.value(index)?;
        Some(self.memory.terms.bounded(value, bounds))
    }

    /// Returns the place that the receiver points to, if the receiver is a loan.
    pub fn receiver_loan(&self) -> Option<ResolvedPlace<'a>> {
        match &self.arguments.first()?.value {
            OperandValue::Loan(loan) => Some(loan.clone()),
            OperandValue::Term(_) => None,
        }
    }

    /// Writes to `*self` of a method that takes `&mut self`. Returns `None` if that place is not known.
    pub fn write_receiver(&mut self, new_value: Term) -> Option<()> {
        if !self.has_singly_borrowed_receiver() {
            return None;
        }
        let receiver = self.receiver_loan()?;
        self.memory.store(&receiver, new_value);
        Some(())
    }

    /// Lets the loans escape that are among the arguments from index `first` on.
    pub fn escape_arguments_from(&mut self, first: usize) {
        for argument in self.arguments.iter().skip(first) {
            self.memory.escape(argument.value.clone());
        }
    }
}

/// Helpers that build results.
impl<'a> LibraryCall<'a, '_> {
    pub fn terms(&mut self) -> &mut TermTable<'a> {
        &mut self.memory.terms
    }

    pub fn unknown(&mut self) -> Term {
        self.memory.unknown()
    }

    pub fn unknown_condition(&mut self) -> Term {
        let unknown = self.unknown();
        self.terms().bounded(unknown, IntegerBounds::BOOL)
    }

    /// Returns the condition that `value` is this variant.
    pub fn is_variant(&mut self, value: Term, variant: LibraryVariant) -> Term {
        let discriminant = self.terms().property(ValueProperty::Discriminant, value, IntegerBounds::BOOL);
        self.terms().is_in(discriminant, IntegerSet::single(variant.discriminant))
    }

    /// Returns what is inside `value`, assuming that `value` is this variant.
    pub fn payload(&mut self, value: Term, variant: LibraryVariant) -> Term {
        self.terms().part(value, variant.payload_step())
    }

    /// Returns a variant with this payload. For `None`, the payload is ignored.
    pub fn variant(&mut self, variant: LibraryVariant, payload: Term) -> Term {
        let fields = if variant == NONE { Vec::new() } else { vec![payload] };
        self.terms().aggregate(variant.name, variant.discriminant, fields)
    }

    /// Returns one of two variants, each given with its payload, depending on a condition.
    pub fn variant_if(
        &mut self,
        condition: Term,
        (true_variant, true_payload): (LibraryVariant, Term),
        (false_variant, false_payload): (LibraryVariant, Term),
    ) -> Term {
        let if_true = self.variant(true_variant, true_payload);
        let if_false = self.variant(false_variant, false_payload);
        self.terms().choice(condition, if_true, if_false)
    }

    /// Returns `Some(payload)` if the condition holds, and `None` otherwise.
    pub fn some_if(&mut self, condition: Term, payload: Term) -> Term {
        self.variant_if(condition, (SOME, payload), (NONE, payload))
    }

    /// Returns the result of a function that depends on nothing but its arguments, so that equal calls give equal terms.
    ///
    /// Returns `None` unless every argument is plain data, which no code of the program can observe or change.
    pub fn pure_result(&mut self, name: &'a str) -> Option<Term> {
        let mut types_and_values = Vec::new();
        for index in 0..self.arguments.len() {
            let ty = self.value_type(index);
            if !is_plain_data(ty) || self.passed_type(index).is_unique_reference() {
                return None;
            }
            // Methods of different types share names, so each type is part of the term.
            types_and_values.push(self.terms().intern(TermKind::Pure(ty.0, Vec::new())));
            types_and_values.push(self.integer(index).or_else(|| self.value(index))?);
        }
        Some(self.terms().intern(TermKind::Pure(name, types_and_values)))
    }
}

fn is_plain_data(ty: MirType) -> bool {
    let is_plain_range =
        matches!(ty.library_name(), Some("Range" | "RangeFrom" | "RangeTo")) && ty.has_only_library_types();
    ty.is_integer() || ty.0 == "str" || is_plain_range || ty.element_type().is_some_and(MirType::is_integer)
}
