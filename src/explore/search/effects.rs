//! The calls that were seen to try an effect.

use super::bench::Bench;
use crate::explore::driver::server::Ending;
use crate::explore::inputs::Input;
use crate::explore::sandbox::Effect;
use crate::explore::shape::Call;
use anyhow::Result;
use std::collections::BTreeMap;

pub struct TriedEffects<'a> {
    calls: &'a [Call],
    /// A call is still made after it has tried one. The inputs that try one are never kept.
    allows_effects: bool,
    by_call: BTreeMap<usize, Effect>,
}

impl<'a> TriedEffects<'a> {
    pub fn new(calls: &'a [Call], allows_effects: bool) -> Self {
        TriedEffects { calls, allows_effects, by_call: BTreeMap::new() }
    }

    pub fn of_call(&self, call: usize) -> Option<&Effect> {
        self.by_call.get(&call)
    }

    /// Whether it makes no call that is now left out.
    pub fn permits(&self, input: &Input) -> bool {
        self.allows_effects
            || self.by_call.is_empty()
            || input.parts(self.calls).iter().all(|part| !self.by_call.contains_key(&part.call))
    }

    /// The input has tried `effect`. The blame goes to the first of its calls that tries one without the later ones.
    pub fn blame(&mut self, bench: &mut Bench, input: &Input, effect: &Effect) -> Result<()> {
        let mut parts = input.parts(self.calls);
        parts.pop();
        for part in parts {
            if let Some(Ending::TriedEffect(own)) =
                bench.server.run(std::slice::from_ref(&part), bench.limits())?.pop()
            {
                self.by_call.entry(part.call).or_insert(own);
                return Ok(());
            }
        }
        self.by_call.entry(input.call).or_insert_with(|| effect.clone());
        Ok(())
    }
}
