//! Replaces a call by the body of its callee.

use crate::compiler::mir::statements::{
    BasicBlock, MirBody, Operand, Projection, RETURN_LOCAL, Rvalue, Terminator,
};
use std::mem;

/// How the result of the call follows from what the inlined body returns.
#[derive(Clone, Copy)]
pub enum CallResult {
    Unchanged,
    /// The call is `!=`, and the inlined body is that of `==`.
    Negated,
}

/// Where the callee's locals and blocks go in the caller.
struct Renumbering {
    first_local: usize,
    first_block: usize,
    /// The new block that stores the result and goes on after the call.
    exit_block: usize,
}

/// Replaces the call that ends `block` by `callee`, whose locals and blocks are appended to those of `body`.
pub fn inline_call<'a>(body: &mut MirBody<'a>, block: usize, callee: MirBody<'a>, result: CallResult) {
    let renumbering = Renumbering {
        first_local: body.locals.len(),
        first_block: body.blocks.len(),
        exit_block: body.blocks.len() + callee.blocks.len(),
    };
    let jump_into_callee = Terminator::Goto(vec![renumbering.first_block]);
    let old_terminator = mem::replace(&mut body.blocks[block].terminator, jump_into_callee);
    let Terminator::Call(call) = old_terminator else { return };

    body.locals.extend(callee.locals);
    for (argument, parameter) in call.arguments.into_iter().zip(1..) {
        let parameter = body.place(renumbering.first_local + parameter);
        body.blocks[block].assignments.push((parameter, Rvalue::Use(argument)));
    }
    for mut callee_block in callee.blocks {
        renumbering.apply(&mut callee_block);
        body.blocks.push(callee_block);
    }

    let returned = Operand::Place(body.place(renumbering.first_local + RETURN_LOCAL));
    let value = match result {
        CallResult::Unchanged => Rvalue::Use(returned),
        CallResult::Negated => Rvalue::Operation("Not", vec![returned]),
    };
    body.blocks.push(BasicBlock {
        assignments: vec![(call.result, value)],
        terminator: Terminator::Goto(vec![call.target]),
        ..BasicBlock::default()
    });
}

impl Renumbering {
    fn apply(&self, block: &mut BasicBlock) {
        // The callee's markers and exits are not part of the caller's flow.
        block.markers.clear();
        block.is_inlined = true;
        block.visit_places(|place, _| {
            place.local += self.first_local;
            for projection in &mut place.projections {
                if let Projection::Index(local) = projection {
                    *local += self.first_local;
                }
            }
        });
        for target in block.terminator.targets_mut() {
            *target += self.first_block;
        }
        match block.terminator {
            Terminator::Return => block.terminator = Terminator::Goto(vec![self.exit_block]),
            Terminator::Diverge => block.terminator = Terminator::DEAD_END,
            _ => {}
        }
    }
}
