//! Counts the futures of a test that were left waiting. A future may wait in one trace and be resumed in another.

use super::decoder::CounterDecoder;
use super::executions::FunctionExecutions;
use crate::model::{HitTimes, TestId, TestRecord};
use crate::runtime::RecordedCall;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Default)]
pub struct WaitingFutures {
    balances: FxHashMap<AwaitPoint, AwaitBalance>,
}

/// A point at which futures wait, identified by the counters that lead to it.
#[derive(PartialEq, Eq, Hash)]
struct AwaitPoint {
    test: TestId,
    /// The decoder's address identifies the compiled function.
    decoder: *const CounterDecoder,
    counters: Vec<u32>,
}

struct AwaitBalance {
    decoder: Arc<CounterDecoder>,
    /// How many futures began to wait at the point, minus those that were resumed from there.
    still_waiting: i128,
    when: HitTimes,
}

impl WaitingFutures {
    pub fn add_waiting(&mut self, test: TestId, decoder: &Arc<CounterDecoder>, call: &RecordedCall) {
        let balance = self.balance(test, decoder, call);
        balance.still_waiting += i128::from(call.count);
        balance.when = call.when;
    }

    pub fn add_resumed(&mut self, test: TestId, decoder: &Arc<CounterDecoder>, call: &RecordedCall) {
        self.balance(test, decoder, call).still_waiting -= i128::from(call.count);
    }

    fn balance(
        &mut self,
        test: TestId,
        decoder: &Arc<CounterDecoder>,
        call: &RecordedCall,
    ) -> &mut AwaitBalance {
        let point = AwaitPoint { test, decoder: Arc::as_ptr(decoder), counters: call.counters.clone() };
        self.balances.entry(point).or_insert_with(|| AwaitBalance {
            decoder: Arc::clone(decoder),
            still_waiting: 0,
            when: call.when,
        })
    }

    /// Records each future that is still waiting as a call that was cut short.
    pub fn record(self, executions: &mut [FunctionExecutions], tests: &[TestRecord]) {
        for (point, balance) in self.balances {
            let decoded = balance.decoder.decode_left_waiting(&point.counters);
            let count = u64::try_from(balance.still_waiting).unwrap_or(0);
            let verdict = tests[point.test.0].verdict;
            let mut recorder = executions[balance.decoder.function()].recorder(point.test, verdict);
            recorder.add(&decoded, count, balance.when);
        }
    }
}
