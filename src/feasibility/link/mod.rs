//! Joins a body with what it names: small callees are copied in, and constants and variants are looked up.
//!
//! A name counts only once it is shown to mean one thing. Whatever else a body names is made unknown here.

mod definitions;
mod layouts;
mod names;
mod shape;

pub use definitions::Crate;

use crate::compiler::code::{
    BasicBlock, Call, Callee, Code, Constant, Definition, Operand, Place, Projection, Rvalue, Terminator,
    Type, last_segment,
};
use rustc_hash::FxHashMap;

/// A callee with more blocks than this is not small.
const MOST_CALLEE_BLOCKS: usize = 80;
const MOST_CALLEE_BYTES: usize = 40_000;
const MOST_ADDED_BLOCKS: usize = 500;
const DEEPEST_CALL: usize = 3;
/// A function with more blocks than this is not looked at.
const MOST_BLOCKS: usize = 30_000;

/// All that a function's proofs rest on.
#[derive(Hash)]
pub struct Program<'a> {
    /// Its blocks are in reverse postorder, so only a loop leads back.
    pub code: Code<'a>,
    /// Each uses only those before it.
    pub constants: Vec<Code<'a>>,
}

/// Why a function has no program.
pub enum Refusal {
    /// Its MIR has a form that the reader does not know.
    NotUnderstood,
    /// It is too large, or its MIR's text is known to leave something open.
    Declined,
}

struct Linker<'a> {
    home: &'a Crate<'a>,
    constants: Vec<Code<'a>>,
    /// By where their definitions lie in memory.
    known_constants: FxHashMap<usize, Option<Constant<'a>>>,
}

/// A body whose names are being looked up.
#[derive(Clone, Copy)]
struct Frame<'a> {
    definition: &'a Definition<'a>,
    /// How many calls and constants lie between it and the function that is being proved.
    depth: usize,
    /// The crate's declarations list all its generic parameters.
    has_listed_parameters: bool,
}

impl<'a> Program<'a> {
    pub fn of(home: &'a Crate<'a>, definition: &'a Definition<'a>) -> Result<Self, Refusal> {
        if home.names.has_primitive_look_alike {
            return Err(Refusal::Declined);
        }
        let mut linker = Linker { home, constants: Vec::new(), known_constants: FxHashMap::default() };
        let frame = linker.function_frame(definition, 0);
        let mut code = linker.read(frame)?;
        if code.blocks.len() > MOST_BLOCKS {
            return Err(Refusal::Declined);
        }
        let most_blocks = code.blocks.len() + MOST_ADDED_BLOCKS;
        let mut origins = vec![frame; code.blocks.len()];
        let mut next = 0;
        while let Some(&caller) = origins.get(next) {
            if let Terminator::Call(call) = &code.blocks[next].terminator
                && let Some((frame, callee, is_negated)) = linker.callee(caller, call)
                && code.blocks.len() + callee.blocks.len() < most_blocks
            {
                copy_in(&mut code, next, callee, is_negated);
                origins.resize(code.blocks.len(), frame);
            }
            next += 1;
        }
        linker.forget_other_callees(&mut code);
        shape::sort(&mut code);
        Ok(Program { code, constants: linker.constants })
    }
}

impl<'a> Linker<'a> {
    fn function_frame(&self, definition: &'a Definition<'a>, depth: usize) -> Frame<'a> {
        let has_listed_parameters = self.home.body(definition).is_some_and(|body| body.has_listed_parameters);
        Frame { definition, depth, has_listed_parameters }
    }

    /// MIR prints a generic parameter just as it does an item of the crate's root.
    fn may_be_parameter(&self, frame: Frame, name: &str) -> bool {
        !name.contains("::")
            && (!frame.has_listed_parameters || self.home.names.declarations.has_parameter(name))
    }

    fn read(&mut self, frame: Frame<'a>) -> Result<Code<'a>, Refusal> {
        let home = self.home;
        let mut code = frame.definition.code(|ty| home.names.untrimmed(ty)).ok_or(Refusal::NotUnderstood)?;
        if layouts::may_hide_a_capture(home, &code) {
            return Err(Refusal::Declined);
        }
        layouts::number_variants(home, &mut code);
        layouts::blur_possible_unions(home, &mut code);
        shape::blur_unmarked_switches(&mut code);
        for block in &mut code.blocks {
            block.visit(|_, _| {}, |constant| *constant = self.constant(frame, *constant));
        }
        Ok(code)
    }

    /// Leaves only the names of the standard library's functions.
    fn forget_other_callees(&self, code: &mut Code<'a>) {
        for block in &mut code.blocks {
            if let Terminator::Call(call) = &mut block.terminator
                && !self.home.is_library_callee(call.callee)
            {
                call.callee = Type::UNKNOWN;
            }
        }
    }

    fn constant(&mut self, frame: Frame<'a>, constant: Constant<'a>) -> Constant<'a> {
        let Constant::Named(name) = constant else { return constant };
        let is_promoted = name.ends_with(']');
        if !is_promoted && Type(name).path() != Some(name) {
            return Constant::Unknown;
        }
        match self.home.constants(name, frame.definition)[..] {
            // This is a const parameter, which keeps its value throughout a call. In a callee it has another.
            [] if frame.depth == 0 && !name.contains("::") => constant,
            [definition] if is_promoted => {
                // What is lifted out of a generic callee may differ from call to call.
                if frame.depth > 0 {
                    self.known_constants.remove(&definition.name.as_ptr().addr());
                }
                self.compute(Frame { definition, depth: frame.depth + 1, ..frame })
            }
            [definition] if self.home.names.is_own_path(name) && !self.may_be_parameter(frame, name) => {
                // A constant whose path has no generic arguments has no parameters.
                self.compute(Frame { definition, depth: frame.depth + 1, has_listed_parameters: true })
            }
            _ => Constant::Unknown,
        }
    }

    fn compute(&mut self, frame: Frame<'a>) -> Constant<'a> {
        let key = frame.definition.name.as_ptr().addr();
        if !self.known_constants.contains_key(&key) && frame.definition.text_length() < MOST_CALLEE_BYTES {
            // It is marked first, in case it leads back to itself.
            self.known_constants.insert(key, None);
            if let Ok(mut code) = self.read(frame) {
                self.forget_other_callees(&mut code);
                self.known_constants
                    .insert(key, Some(Constant::Computed(self.constants.len(), code.locals[0])));
                self.constants.push(code);
            }
        }
        self.known_constants.get(&key).copied().flatten().unwrap_or(Constant::Unknown)
    }

    /// The code of a small callee. `!=` calls the derived `eq`, whose result is to be negated.
    fn callee(&mut self, caller: Frame<'a>, call: &Call<'a>) -> Option<(Frame<'a>, Code<'a>, bool)> {
        let (home, depth) = (self.home, caller.depth + 1);
        let callee = Callee::of(call.callee).filter(|_| depth <= DEEPEST_CALL)?;
        let frame = match &callee {
            Callee::Trait { owner, path, method: "eq" | "ne" }
                if last_segment(path) == "PartialEq"
                    && home.names.is_library_trait(path)
                    && !self.may_be_parameter(caller, owner.0) =>
            {
                Frame { definition: home.derived_equality(*owner, call)?, depth, has_listed_parameters: true }
            }
            Callee::Trait { .. } => return None,
            Callee::Path { owner, method } => self.function_frame(
                home.free_function(owner, method).or_else(|| home.method(owner, method))?,
                depth,
            ),
        };
        if frame.definition.text_length() >= MOST_CALLEE_BYTES
            || std::ptr::eq(frame.definition, caller.definition)
        {
            return None;
        }
        let code = self.read(frame).ok()?;
        if code.blocks.len() > MOST_CALLEE_BLOCKS || code.argument_count != call.arguments.len() {
            return None;
        }
        Some((frame, code, matches!(callee, Callee::Trait { method: "ne", .. })))
    }
}

/// Replaces the call that ends a block by the callee's code.
fn copy_in<'a>(code: &mut Code<'a>, block: usize, callee: Code<'a>, is_negated: bool) {
    let (first_local, first_block) = (code.locals.len(), code.blocks.len());
    let Terminator::Call(call) =
        std::mem::replace(&mut code.blocks[block].terminator, Terminator::Goto(vec![first_block]))
    else {
        return;
    };
    code.locals.extend(callee.locals);
    for (index, argument) in call.arguments.into_iter().enumerate() {
        let parameter = code.place(first_local + 1 + index);
        code.blocks[block].assignments.push((parameter, Rvalue::Use(argument)));
    }
    let result = Operand::Place(code.place(first_local));
    let result = if is_negated { Rvalue::Operation("Not", vec![result]) } else { Rvalue::Use(result) };
    let renumber = |place: &mut Place, _| {
        place.local += first_local;
        for projection in &mut place.projections {
            if let Projection::Index(local) = projection {
                *local += first_local;
            }
        }
    };
    let exit = first_block + callee.blocks.len();
    for mut copy in callee.blocks {
        (copy.markers, copy.is_copy) = (Vec::new(), true);
        copy.visit(renumber, |_| {});
        copy.terminator.targets_mut().iter_mut().for_each(|target| *target += first_block);
        copy.terminator = match copy.terminator {
            Terminator::Return => Terminator::Goto(vec![exit]),
            Terminator::Diverge => Terminator::Goto(Vec::new()),
            other => other,
        };
        code.blocks.push(copy);
    }
    code.blocks.push(BasicBlock {
        assignments: vec![(call.result, result)],
        terminator: Terminator::Goto(vec![call.target]),
        ..BasicBlock::default()
    });
}
