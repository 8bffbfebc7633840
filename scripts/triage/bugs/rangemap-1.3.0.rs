#[test]
fn maps_whose_ranges_end_apart_differ() {
    let [mut short, mut long] = [rangemap::RangeMap::new(), rangemap::RangeMap::new()];
    short.insert(10..20, "red");
    long.insert(10..30, "red");
    assert!(short != long);
}
