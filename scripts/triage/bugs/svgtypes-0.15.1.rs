use svgtypes::{SimplePathSegment::CurveTo, SimplifyingPathParser};

#[test]
fn a_smooth_curve_after_an_arc_starts_at_the_current_point() {
    let last = SimplifyingPathParser::from("M 0 0 A 4 4 0 0 1 8 0 S 12 6 16 0").last();
    let Some(Ok(CurveTo { x1, y1, .. })) = last else { panic!("no curve") };
    assert!((x1 - 8.0).abs() < 1e-6 && y1.abs() < 1e-6);
}
