#[test]
fn a_repainted_range_joins_its_neighbour() {
    let mut colours = rangemap::RangeMap::new();
    colours.insert(10..20, "red");
    colours.insert(20..30, "green");
    colours.insert(20..30, "red");
    assert_eq!(colours.iter().count(), 1);
}
