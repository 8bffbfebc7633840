#[test]
fn zero_squared_is_zero() {
    let zero = num_complex::Complex64::new(0.0, 0.0);
    assert_eq!(zero.powc(num_complex::Complex64::new(2.0, 0.0)), zero);
}
