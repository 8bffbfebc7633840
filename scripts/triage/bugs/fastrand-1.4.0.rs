#[test]
fn a_number_stays_in_a_wide_signed_range() {
    let numbers = fastrand::Rng::with_seed(1);
    assert!((0..50).all(|_| (-100..100).contains(&numbers.i8(-100..100))));
}
