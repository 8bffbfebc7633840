#[test]
fn equal_slices_are_wholly_alike() {
    let mut capture = similar::algorithms::Capture::new();
    similar::algorithms::lcs::diff(&mut capture, b"same", 0..4, b"same", 0..4).unwrap();
    assert_eq!(similar::get_diff_ratio(capture.ops(), 4, 4), 1.0);
}
