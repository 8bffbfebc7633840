#[test]
fn touching_ranges_at_the_start_leave_no_gap() {
    let mut map = rangemap::RangeInclusiveMap::new();
    map.insert(1..=2, 'a');
    map.insert(3..=4, 'b');
    assert_eq!(map.gaps(&(1..=9)).collect::<Vec<_>>(), [5..=9]);
}
