//! Remembers which calls have tried to have an effect.

use super::runner::InputRunner;
use crate::explore::driver::server::InputResult;
use crate::explore::inputs::CallInput;
use crate::explore::shape::ApiCall;
use crate::harness::Effect;
use anyhow::Result;
use std::collections::BTreeMap;

pub struct TriedEffects<'a> {
    calls: &'a [ApiCall],
    /// Whether a call is still made after it has tried an effect. An input that tries an effect is never kept.
    pub allows_effects: bool,
    by_call: BTreeMap<usize, Effect>,
}

impl<'a> TriedEffects<'a> {
    pub fn new(calls: &'a [ApiCall], allows_effects: bool) -> Self {
        TriedEffects { calls, allows_effects, by_call: BTreeMap::new() }
    }

    /// Returns the first effect that a call has tried.
    pub fn tried_by(&self, call: usize) -> Option<&Effect> {
        self.by_call.get(&call)
    }

    /// Returns whether all the calls in `input` may still be made.
    pub fn permits(&self, input: &CallInput) -> bool {
        self.allows_effects
            || self.by_call.is_empty()
            || input.parts(self.calls).iter().all(|part| !self.by_call.contains_key(&part.call))
    }

    /// Records that `input` has tried `effect`. The culprit is the first call in the input that tries an effect even when
    /// the later calls are not made.
    pub fn blame(&mut self, runner: &mut InputRunner, input: &CallInput, effect: &Effect) -> Result<()> {
        let mut parts = input.parts(self.calls);
        // The last part is the whole input, which need not be run again.
        parts.pop();
        for part in parts {
            if let Some(InputResult::TriedEffect(own_effect)) =
                runner.server.run_alone(&part, runner.limits())?
            {
                self.by_call.entry(part.call).or_insert(own_effect);
                return Ok(());
            }
        }
        self.by_call.entry(input.call).or_insert_with(|| effect.clone());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::InputValue;
    use crate::explore::shape::{ExpressionForm, ValueShape};

    #[test]
    fn a_call_that_has_tried_an_effect_is_not_even_made_for_an_argument() {
        let forms = [
            ExpressionForm::new("open()", []),
            ExpressionForm::new("size(§)", [ValueShape::Own("File".into())]),
            ExpressionForm::new("one()", []),
        ];
        let calls = forms.map(|form| ApiCall::nameless(form, Vec::new()));
        let plain = |call| CallInput { call, arguments: Vec::new() };
        let size = CallInput {
            call: 1,
            arguments: vec![InputValue::Made { maker: plain(0), product: 0, steps: Vec::new() }],
        };
        for allows_effects in [false, true] {
            let mut effects = TriedEffects::new(&calls, allows_effects);
            assert!(effects.permits(&size));
            effects.by_call.insert(0, Effect::ThreadLeftRunning);
            assert_eq!(effects.permits(&plain(0)), allows_effects);
            assert_eq!(effects.permits(&size), allows_effects);
            assert!(effects.permits(&plain(2)));
        }
    }
}
