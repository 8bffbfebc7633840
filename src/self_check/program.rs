// The name of each function or closure ends in its complexity and the rank that `main` reaches. A comment above
// it lists the outcomes that never run. A module stands for the construct of its name, and the rest for any
// function at all. Each correction in `source/reduce/homes` has a function here that is wrong without it.

fn equal_calls_3_2(a: bool, b: bool) -> u8 {
    let first = if a { 1 } else { 0 };
    if b { first + 2 } else { first }
}

fn instantiations_3_3<T>(_: T, a: bool, b: bool) -> u8 {
    if a && b { 1 } else { 2 }
}

// never: `a` is false
fn unwound_2_0(a: bool) -> u8 {
    let number = if a { 1 } else { 2 };
    None::<u8>.unwrap() + number
}

// never: `a` is true; `a` is false
fn uncalled_2_0(a: bool) -> u8 {
    if a { 1 } else { 2 }
}

// never: `b` is false
fn no_else_3_2(a: bool, b: bool, count: &mut u8) {
    if a {
        if b {
            *count += 1;
        }
    }
}

// The return is counted at the last character, which here belongs to a branch.
fn ends_in_branch(count: &mut u8) {
    // never: `a` is false
    let mut closure_2_1 = |a: bool| if a { *count += 1 };
    // never: `a` is true
    let operand_2_1 = |a: bool, b: bool| a && { b };
    closure_2_1(true);
    operand_2_1(false, true);
}

mod loops {
    pub fn iterations_4_3(items: &[(bool, bool)]) -> u8 {
        let mut sum = 0;
        for &(a, b) in items {
            sum += if a { 1 } else { 0 };
            sum += if b { 2 } else { 0 };
        }
        sum
    }

    // never: `left == 7` is true
    pub fn exits_3_2(mut left: u8) -> u8 {
        while left > 0 {
            if left == 7 {
                break;
            }
            left -= 1;
        }
        left
    }
}

mod arms {
    // never: `number` matches `1..=9`
    pub fn ranges_3_2(number: u8) -> u8 {
        match number {
            0 | 20..=29 => 1,
            1..=9 => 2,
            _ => 3,
        }
    }

    // The matched value goes to the last step that reads it.
    // never: `value` matches `Some(None)`
    pub fn nested_3_2(value: Option<Option<u8>>) -> u8 {
        match value {
            Some(Some(inner)) => inner,
            Some(None) => 1,
            None => 2,
        }
    }

    // never: `pair` matches `(false, Some(_))`
    pub fn tuples_4_3(pair: (bool, Option<u8>)) -> u8 {
        match pair {
            (true, Some(0)) => 0,
            (false, Some(_)) => 1,
            (_, None) => 2,
            _ => 3,
        }
    }
}

mod guards {
    // The end of a guard goes to its arm.
    // never: guard `flag` is false
    pub fn plain_3_2(value: Option<u8>, flag: bool) -> u8 {
        match value {
            Some(inner) if flag => inner,
            _ => 0,
        }
    }

    // never: guard `inner < 9` is false
    pub fn operands_4_3(value: Option<u8>) -> u8 {
        match value {
            Some(inner) if inner > 1 && inner < 9 => inner,
            _ => 0,
        }
    }

    // A guard is compiled once for each alternative.
    // never: guard `inner > 1` is false
    pub fn copied_3_2(value: Result<u8, (u8, bool)>) -> u8 {
        match value {
            Ok(inner) | Err((inner, true)) if inner > 1 => inner,
            _ => 0,
        }
    }

    // A macro's name and its arguments go to different copies.
    // never: guard `matches!(inner, 2..=5)` is false
    pub fn copied_macro_3_2(value: Result<u8, (u8, bool)>) -> u8 {
        match value {
            Ok(inner) | Err((inner, true)) if matches!(inner, 2..=5) => inner,
            _ => 0,
        }
    }

    // The last operand has blocks of its own before the one that tests it.
    // never: guard `1 < inner.checked_sub(1)?` is false
    pub fn compared_4_3(value: Option<u8>) -> Option<u8> {
        match value {
            Some(inner) if 1 < inner.checked_sub(1)? => Some(1),
            _ => Some(0),
        }
    }

    // never: guard `flag?` is false
    pub fn asking_4_3(number: u8, flag: Option<bool>) -> Option<u8> {
        match number {
            1 if flag? => Some(1),
            _ => Some(0),
        }
    }
}

mod patterns {
    // Any step of a pattern may fail, and the value goes to the last.
    // never: `value` matches `Some(Some(1))`
    pub fn steps_2_1(value: Option<Option<u8>>) -> u8 {
        if let Some(Some(1)) = value { 1 } else { 0 }
    }

    pub fn otherwise_2_2(value: Option<Result<u8, u8>>) -> u8 {
        let Some(Ok(inner)) = value else { return 0 };
        inner
    }

    // never: `inner > 1` is false
    pub fn chained_4_3(flag: bool, value: Option<Option<u8>>) -> u8 {
        if flag
            && let Some(Some(inner)) = value
            && inner > 1
        {
            return inner;
        }
        0
    }

    pub fn strings_2_2(value: Option<&str>) -> u8 {
        if let Some("a" | "b") = value { 1 } else { 0 }
    }

    // A step that picks among alternatives cannot fail.
    pub fn alternatives_2_2(value: Option<Result<u8, u8>>) -> u8 {
        if let Some(Ok(inner) | Err(inner)) = value { inner } else { 0 }
    }

    // The call that works out the second value is no step of the first pattern.
    // never: `numbers.first()` matches `Some(1 | 3)`
    pub fn computed_3_2(pairs: &[(bool, Option<u8>)], numbers: &[u8]) -> u8 {
        if let Some((true, None)) = pairs.first()
            && let Some(1 | 3) = numbers.first()
        {
            1
        } else {
            0
        }
    }
}

mod questions {
    pub fn ends_in_question(value: Option<Option<u8>>) -> Option<u8> {
        // never: `value?` returns early
        let closure_2_1 = || value?;
        closure_2_1()
    }

    // never: `second?` returns early
    pub fn twice_3_2(first: Option<u8>, second: Option<u8>) -> Option<u8> {
        first?.checked_add(second?)
    }
}

mod macros {
    // Every region lies past the first step of the pattern.
    // never: `matches!(value, Some(Some(inner)) if inner > 2)` is true
    pub fn stepping_2_1(value: Option<Option<u8>>) -> u8 {
        if matches!(value, Some(Some(inner)) if inner > 2) { 1 } else { 0 }
    }

    // never: `matches!(value, Some(None))` is true
    pub fn later_3_2(flag: bool, value: Option<Option<u8>>) -> u8 {
        if flag && matches!(value, Some(None)) { 1 } else { 0 }
    }

    pub fn panicking_2_2(number: u8) -> u8 {
        assert!(matches!(number, 0 | 1..=99), "{number}");
        if number > 99 {
            unreachable!("{}", number + 1);
        }
        if number > 0 { 1 } else { 0 }
    }
}

mod futures {
    use std::task::Poll;

    pub async fn suspended_3_2(a: bool, b: bool) -> u8 {
        let first = if a { 1 } else { 0 };
        let mut polls = [Poll::Pending, Poll::Ready(())].into_iter();
        std::future::poll_fn(|_| polls.next().unwrap()).await;
        if b { first + 2 } else { first }
    }
}

// `main` takes every path here that can run. So each gap must be proved, and any other proof is a false one.
mod proofs {
    pub fn retested_3_2(flag: bool) -> u8 {
        let first = if flag { 1 } else { 0 };
        if flag { first + 2 } else { first }
    }

    pub fn implied_3_2(number: &u8) -> u8 {
        if *number > 9 && *number > 3 { 1 } else { 0 }
    }

    pub fn same_variant_3_2(pair: &(&Option<u8>, u8)) -> u8 {
        let first = if let Some(inner) = pair.0 { *inner } else { 0 };
        if let None = pair.0 { pair.1 } else { first }
    }

    pub fn changed_by_callee_3_3(mut flag: bool, mut new: bool) -> u8 {
        let first = if flag { 1 } else { 0 };
        std::mem::swap(&mut flag, &mut new);
        if flag { first + 2 } else { first }
    }

    pub fn changed_by_closure_3_3(pair: &mut (bool, bool), new: bool) -> u8 {
        let first = if pair.1 { 1 } else { 0 };
        [new].iter().for_each(|new| (pair.0, pair.1) = (*new, *new));
        if pair.1 { first + 2 } else { first }
    }

    pub fn changed_by_pointer_3_3(mut flag: bool, new: bool) -> u8 {
        let pointer = &raw mut flag;
        let first = if flag { 1 } else { 0 };
        // SAFETY: `flag` is alive, and nothing borrows it.
        unsafe { *pointer = new };
        if flag { first + 2 } else { first }
    }

    pub fn changed_in_cell_3_3(flag: &std::cell::Cell<bool>, new: bool) -> u8 {
        let first = if flag.get() { 1 } else { 0 };
        flag.set(new);
        if flag.get() { first + 2 } else { first }
    }

    pub fn wrapped_3_3(number: u8) -> u8 {
        if number > 127 && (number as i8) < -9 { 1 } else { 0 }
    }
}

fn main() {
    use std::task::{Context, Waker};
    for flag in [true, true, false, false] {
        equal_calls_3_2(flag, flag);
        no_else_3_2(flag, true, &mut 0);
        let mut future = Box::pin(futures::suspended_3_2(flag, flag));
        while future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {}
        guards::plain_3_2(flag.then_some(1), true);
        patterns::computed_3_2(&[(flag, None)], &[2]);
        proofs::retested_3_2(flag);
        proofs::same_variant_3_2(&(&flag.then_some(1), 2));
        for new in [true, false] {
            proofs::changed_by_callee_3_3(flag, new);
            proofs::changed_by_closure_3_3(&mut (flag, flag), new);
            proofs::changed_by_pointer_3_3(flag, new);
            proofs::changed_in_cell_3_3(&flag.into(), new);
        }
        questions::twice_3_2(flag.then_some(1), Some(1));
        for value in [None, Some(Some(2))] {
            arms::nested_3_2(value);
            patterns::steps_2_1(value);
            patterns::chained_4_3(flag, value);
            macros::stepping_2_1(value);
            macros::later_3_2(flag, value);
        }
    }
    instantiations_3_3(0, true, true);
    instantiations_3_3("", true, false);
    instantiations_3_3((), false, true);
    ends_in_branch(&mut 0);
    questions::ends_in_question(Some(None));
    loops::iterations_4_3(&[(true, true), (false, false), (true, true)]);
    loops::exits_3_2(2);
    let _ = [0, 25, 50].map(arms::ranges_3_2);
    let _ = [(true, Some(0)), (true, Some(1)), (true, None), (false, None)].map(arms::tuples_4_3);
    let _ = [None, Some(0), Some(2)].map(guards::operands_4_3);
    let _ = [Ok(2), Err((2, true)), Err((2, false))].map(guards::copied_3_2);
    let _ = [Ok(2), Err((2, true)), Err((2, false))].map(guards::copied_macro_3_2);
    let _ = [None, Some(0), Some(9)].map(guards::compared_4_3);
    let _ = [(0, None), (1, None), (1, Some(true))].map(|(number, flag)| guards::asking_4_3(number, flag));
    let _ = [None, Some(Err(1)), Some(Ok(1))].map(patterns::otherwise_2_2);
    let _ = [None, Some(Err(1)), Some(Ok(1))].map(patterns::alternatives_2_2);
    let _ = [None, Some("a"), Some("b"), Some("c")].map(patterns::strings_2_2);
    let _ = [0, 1].map(macros::panicking_2_2);
    let _ = [&0, &10].map(proofs::implied_3_2);
    let _ = [0, 128, 255].map(proofs::wrapped_3_3);
    let _ = std::panic::catch_unwind(|| unwound_2_0(true));
}
