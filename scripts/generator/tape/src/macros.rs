//! Generated code calls these both from its own crate and from another.

#[macro_export]
macro_rules! ensure {
    ($condition:expr, $otherwise:expr) => {
        if !$condition {
            return $otherwise;
        }
    };
}

#[macro_export]
macro_rules! skip_unless {
    ($condition:expr) => {
        if !$condition {
            continue;
        }
    };
}

#[macro_export]
macro_rules! either {
    ($condition:expr, $first:block, $second:block) => {
        if $condition $first else $second
    };
}

/// Its branches and its loop join again, so it is no decision.
#[macro_export]
macro_rules! note {
    ($total:ident, $condition:expr, $times:expr) => {
        let (condition, times) = ($condition, $times);
        if condition && times > 1 {
            for _ in 0..times {
                $total += 1;
            }
        }
    };
}
