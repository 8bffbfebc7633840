// Rustc counts too little in each of these functions, so they get probes. The answers are stated as in `program.rs`.

// never: guard `inner > 1` is false
fn overlapping_3_2(pair: (Option<u8>, Option<u8>)) -> u8 {
    match pair {
        (Some(inner), _) | (_, Some(inner)) if inner > 1 => inner,
        _ => 0,
    }
}

fn finish<T>(future: impl Future<Output = T>) {
    use std::task::{Context, Waker};
    let mut future = std::pin::pin!(future);
    while future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {}
}

fn main() {
    let equal_calls_3_2 = async |a: bool, b: bool| {
        let first = if a { 1 } else { 0 };
        if b { first + 2 } else { first }
    };
    let iterations_4_3 = async |items: [(bool, bool); 3]| {
        let mut sum = 0;
        for (a, b) in items {
            sum += if a { 1 } else { 0 };
            sum += if b { 2 } else { 0 };
        }
        sum
    };
    // never: `second?` returns early
    let questions_3_2 = async |first: Option<u8>, second: Option<u8>| {
        let first = first?;
        first.checked_add(second?)
    };

    for flag in [true, true, false, false] {
        overlapping_3_2((flag.then_some(2), None));
        finish(equal_calls_3_2(flag, flag));
        finish(questions_3_2(flag.then_some(1), Some(1)));
    }
    finish(iterations_4_3([(true, true), (false, false), (true, true)]));
}
