#[test]
fn touching_ranges_leave_no_gap() {
    let mut colours = rangemap::RangeMap::new();
    colours.insert(10..20, "red");
    colours.insert(20..30, "green");
    assert_eq!(colours.gaps(&(0..40)).collect::<Vec<_>>(), [0..10, 30..40]);
}
