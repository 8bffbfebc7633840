#[test]
fn an_empty_range_has_no_gaps() {
    let mut map = rangemap::RangeMap::new();
    map.insert(7..9, 'a');
    assert_eq!(map.gaps(&(3..3)).next(), None);
}
