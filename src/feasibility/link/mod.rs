//! Joins a body with what it names: small callees are inlined, and constants and variants are looked up.
//!
//! A name is used only if it is shown to mean one thing. Every other name in the body is replaced by "unknown" here,
//! so the later steps can trust each name that is left.

mod control_flow;
mod definitions;
mod inlining;
mod layouts;
mod names;

pub use definitions::CrateDefinitions;

use crate::compiler::mir::statements::{
    CalleePath, MirBody, MirCall, MirConstant, MirDefinition, MirType, RETURN_LOCAL, Terminator, last_segment,
};
use inlining::CallResult;
use rustc_hash::FxHashMap;

/// A function with more basic blocks than this is not analyzed.
const MAX_BLOCKS: usize = 30_000;
/// A callee with more basic blocks than this is not inlined.
const MAX_CALLEE_BLOCKS: usize = 80;
/// A callee or a constant whose text has this many bytes is not even parsed.
const CALLEE_BYTE_LIMIT: usize = 40_000;
/// Inlining stops before it has added this many basic blocks to a function.
const MAX_ADDED_BLOCKS: usize = 500;
const MAX_CALL_DEPTH: usize = 3;

/// A function together with everything that its proofs depend on.
#[derive(Hash)]
pub struct LinkedBody<'a> {
    /// The blocks are in reverse postorder, so only a loop jumps back.
    pub body: MirBody<'a>,
    /// The bodies that [`MirConstant::Computed`] refers to. Each of them uses only the constants before it.
    pub constants: Vec<MirBody<'a>>,
}

#[derive(Debug, PartialEq)]
pub enum LinkFailure {
    /// The function's MIR has a form that the reader does not know.
    NotUnderstood,
    /// The function is too large, or the text of its MIR is known to be ambiguous.
    Declined,
}

struct Linker<'a> {
    definitions: &'a CrateDefinitions<'a>,
    constant_bodies: Vec<MirBody<'a>>,
    /// The constants that have been looked up, by the offsets of their definitions.
    linked_constants: FxHashMap<usize, MirConstant<'a>>,
}

/// The definition in which names are being looked up.
#[derive(Clone, Copy)]
struct LinkScope<'a> {
    definition: &'a MirDefinition<'a>,
    /// How many calls and constants lie between this definition and the function that is being proved.
    depth: usize,
    /// Whether the crate's declarations list all generic parameters of this definition.
    has_listed_parameters: bool,
}

/// A callee that is ready to be inlined.
struct SmallCallee<'a> {
    scope: LinkScope<'a>,
    body: MirBody<'a>,
    result: CallResult,
}

impl<'a> LinkedBody<'a> {
    /// Links the function whose name is at `offset` in the crate's MIR.
    pub fn link(definitions: &'a CrateDefinitions<'a>, offset: usize) -> Result<Self, LinkFailure> {
        let definition = definitions.function_at(offset).ok_or(LinkFailure::NotUnderstood)?;
        if definitions.names.has_primitive_look_alike {
            return Err(LinkFailure::Declined);
        }
        let mut linker =
            Linker { definitions, constant_bodies: Vec::new(), linked_constants: FxHashMap::default() };
        let scope = linker.function_scope(definition, 0);
        let mut body = linker.read_body(scope)?;
        if body.blocks.len() > MAX_BLOCKS {
            return Err(LinkFailure::Declined);
        }
        linker.inline_small_callees(&mut body, scope);
        linker.erase_unknown_callees(&mut body);
        control_flow::sort_blocks(&mut body);
        Ok(LinkedBody { body, constants: linker.constant_bodies })
    }
}

impl<'a> Linker<'a> {
    fn function_scope(&self, definition: &'a MirDefinition<'a>, depth: usize) -> LinkScope<'a> {
        let compiled = self.definitions.compiled_body(definition);
        LinkScope {
            definition,
            depth,
            has_listed_parameters: compiled.is_some_and(|body| body.has_listed_parameters),
        }
    }

    /// Returns whether a name may be a generic parameter, which MIR prints just like an item of the crate's root.
    fn may_be_generic_parameter(&self, scope: LinkScope, name: &str) -> bool {
        if name.contains("::") {
            return false;
        }
        !scope.has_listed_parameters || self.definitions.names.declarations.has_parameter(name)
    }

    /// Parses a body, adds what the source says about its types, and looks up its constants.
    fn read_body(&mut self, scope: LinkScope<'a>) -> Result<MirBody<'a>, LinkFailure> {
        let names = &self.definitions.names;
        let mut body =
            scope.definition.parse_body(|ty| names.with_full_path(ty)).ok_or(LinkFailure::NotUnderstood)?;
        if layouts::may_hide_a_capture(self.definitions, &body) {
            return Err(LinkFailure::Declined);
        }
        layouts::add_discriminants(names, &mut body);
        layouts::weaken_writes_to_possible_unions(names, &mut body);
        control_flow::ignore_drop_flags(&mut body);
        for block in &mut body.blocks {
            block.visit_constants(|constant| {
                if let MirConstant::Named(name) = *constant {
                    *constant = self.resolve_constant(scope, name);
                }
            });
        }
        Ok(body)
    }

    /// Inlines callees in the order of the blocks. Inlined blocks are appended, so their own calls get a turn later.
    fn inline_small_callees(&mut self, body: &mut MirBody<'a>, scope: LinkScope<'a>) {
        let block_limit = body.blocks.len() + MAX_ADDED_BLOCKS;
        let mut block_scopes = vec![scope; body.blocks.len()];
        let mut block = 0;
        while let Some(&caller) = block_scopes.get(block) {
            if let Terminator::Call(call) = &body.blocks[block].terminator
                && let Some(callee) = self.small_callee(caller, call)
                && body.blocks.len() + callee.body.blocks.len() < block_limit
            {
                inlining::inline_call(body, block, callee.body, callee.result);
                block_scopes.resize(body.blocks.len(), callee.scope);
            }
            block += 1;
        }
    }

    /// Erases the name of every callee that is not certain to be in the standard library.
    fn erase_unknown_callees(&self, body: &mut MirBody<'a>) {
        for block in &mut body.blocks {
            if let Terminator::Call(call) = &mut block.terminator
                && !self.definitions.is_library_callee(call.callee.0)
            {
                call.callee = MirType::UNKNOWN;
            }
        }
    }

    fn resolve_constant(&mut self, scope: LinkScope<'a>, name: &'a str) -> MirConstant<'a> {
        let is_promoted = MirDefinition::is_promoted_name(name);
        let is_plain_path = MirType(name).path() == Some(name);
        if !is_promoted && !is_plain_path {
            return MirConstant::Unknown;
        }
        let depth = scope.depth + 1;
        match self.definitions.constants_named(name, scope.definition)[..] {
            // This is a const parameter. It keeps its value throughout a call, but has another value in a callee.
            [] if scope.depth == 0 && !name.contains("::") => MirConstant::Named(name),
            [definition] if is_promoted => {
                // A constant that is promoted out of a generic callee may differ from call to call.
                if scope.depth > 0 {
                    self.linked_constants.remove(&definition.offset);
                }
                self.link_constant(LinkScope { definition, depth, ..scope })
            }
            [definition]
                if self.definitions.names.is_own_path(name)
                    && !self.may_be_generic_parameter(scope, name) =>
            {
                // A constant whose path has no generic arguments has no generic parameters.
                self.link_constant(LinkScope { definition, depth, has_listed_parameters: true })
            }
            _ => MirConstant::Unknown,
        }
    }

    /// Adds the body of a constant to `constant_bodies`, once, and returns a reference to that body.
    fn link_constant(&mut self, scope: LinkScope<'a>) -> MirConstant<'a> {
        let offset = scope.definition.offset;
        if let Some(constant) = self.linked_constants.get(&offset) {
            return *constant;
        }
        if scope.definition.body_length() >= CALLEE_BYTE_LIMIT {
            return MirConstant::Unknown;
        }
        // This entry ends the recursion if the constant refers to itself.
        self.linked_constants.insert(offset, MirConstant::Unknown);
        let Ok(mut body) = self.read_body(scope) else { return MirConstant::Unknown };
        self.erase_unknown_callees(&mut body);
        let constant = MirConstant::Computed(self.constant_bodies.len(), body.locals[RETURN_LOCAL]);
        self.constant_bodies.push(body);
        self.linked_constants.insert(offset, constant);
        constant
    }

    /// Returns the callee, if it is known for certain and is small enough to inline.
    fn small_callee(&mut self, caller: LinkScope<'a>, call: &MirCall<'a>) -> Option<SmallCallee<'a>> {
        let (scope, result) = self.resolve_callee(caller, call)?;
        let is_recursive = scope.definition.offset == caller.definition.offset;
        if is_recursive || scope.definition.body_length() >= CALLEE_BYTE_LIMIT {
            return None;
        }
        let body = self.read_body(scope).ok()?;
        if body.blocks.len() > MAX_CALLEE_BLOCKS || body.argument_count != call.arguments.len() {
            return None;
        }
        Some(SmallCallee { scope, body, result })
    }

    fn resolve_callee(
        &self,
        caller: LinkScope<'a>,
        call: &MirCall<'a>,
    ) -> Option<(LinkScope<'a>, CallResult)> {
        let definitions = self.definitions;
        let depth = caller.depth + 1;
        if depth > MAX_CALL_DEPTH {
            return None;
        }
        match CalleePath::parse(call.callee.0)? {
            CalleePath::Plain { owner, function } => {
                let definition = definitions
                    .free_function(&owner, function)
                    .or_else(|| definitions.inherent_method(&owner, function))?;
                Some((self.function_scope(definition, depth), CallResult::Unchanged))
            }
            // The only trait method that is inlined is a derived `eq`.
            CalleePath::Trait { self_type, trait_path, method } => {
                let result = match method {
                    "eq" => CallResult::Unchanged,
                    "ne" => CallResult::Negated,
                    _ => return None,
                };
                let is_partial_eq = last_segment(&trait_path) == "PartialEq"
                    && definitions.names.is_library_trait(&trait_path);
                if !is_partial_eq || self.may_be_generic_parameter(caller, self_type.0) {
                    return None;
                }
                let definition = definitions.derived_eq(self_type, call)?;
                Some((LinkScope { definition, depth, has_listed_parameters: true }, result))
            }
        }
    }
}
