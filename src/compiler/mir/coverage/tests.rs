//! Tests of the coverage view on small MIR texts.

use super::{BlockExit, BlockId, BodyKind, CoverageBody, CrateMir};

/// Returns the text of a function with one region. The lines of each block are separated by ` | `.
fn function(heading: &str, blocks: &[&str]) -> String {
    let mut text = format!("fn {heading} {{\n    coverage Code {{ bcb: bcb0 }} => a.rs:1:1: 1:9 (#0);\n");
    for (index, block) in blocks.iter().enumerate() {
        let lines = block.replace("mark ", "Coverage::VirtualCounter(bcb").replace(" | ", "\n        ");
        text += &format!("\n    bb{index}: {{\n        {lines}\n    }}\n");
    }
    text + "}\n"
}

fn successors(body: &CoverageBody) -> Vec<Vec<usize>> {
    let blocks = body.blocks.as_ref().unwrap();
    blocks.iter().map(|block| block.successors.iter().map(|successor| successor.0).collect()).collect()
}

fn exits(body: &CoverageBody) -> Vec<Option<BlockExit>> {
    body.blocks.as_ref().unwrap().iter().map(|block| block.exit.clone()).collect()
}

#[test]
fn basic_blocks_without_markers_are_not_in_the_graph() {
    let text = function(
        "f(_1: bool) -> ()",
        &[
            "mark 0); | switchInt(copy _1) -> [0: bb1, otherwise: bb3];",
            "mark 7); | goto -> bb2;",
            "return;",
            "mark 5); | _2 = panic::<(u8,)>(const 1_u8) -> unwind continue;",
        ],
    );
    let mir = CrateMir::parse(&format!("{text}\n// MIR FOR CTFE\n{text}\nfn g() -> () {{\n}}\n"));
    let [body] = &mir.bodies[..] else { panic!("expected one body") };
    assert_eq!(successors(body), [vec![1, 2], vec![], vec![]]);
    assert_eq!(
        exits(body),
        [None, Some(BlockExit::Return), Some(BlockExit::Diverge("panic::<(u8,)>".to_owned()))]
    );
    assert_eq!(body.markers, [0, 7, 5]);
    assert_eq!(mir.uncounted_names, ["g"]);
}

#[test]
fn a_coroutine_is_recognized_however_pin_is_printed() {
    for pin in ["Pin", "std::pin::Pin", "core::pin::Pin"] {
        let text = function(
            &format!("f::{{closure#0}}(_1: {pin}<&mut {{async fn body of f()}}>) -> Poll<()>"),
            &[
                "switchInt(move _2) -> [0: bb1, 3: bb2, otherwise: bb3];",
                "mark 0); | discriminant((*_3)) = 3; | return;",
                "mark 1); | discriminant((*_3)) = 1; | return;",
                "unreachable;",
            ],
        );
        let body = &CrateMir::parse(&text).bodies[0];
        assert_eq!(body.kind, BodyKind::Coroutine, "{pin}");
        assert_eq!(successors(body), [vec![1], vec![]]);
        assert_eq!(exits(body), [Some(BlockExit::Suspend), Some(BlockExit::Return)]);
    }
}

#[test]
fn a_body_with_an_unreadable_terminator_keeps_its_regions() {
    let body = &CrateMir::parse(&function("f() -> ()", &["mark 0); | goto -> nowhere;"])).bodies[0];
    assert_eq!(body.blocks, Err("its MIR could not be read: unexpected line `goto -> nowhere;`".to_owned()));
    assert_eq!(body.regions.len(), 1);
}

#[test]
fn copies_of_a_probe_become_one_block_without_a_loop() {
    let probe = |number: u32, target: usize| {
        format!("_2 = __pathcov_probe(const __pathcov_table_0, const {number}_u32) -> [return: bb{target}];")
    };
    let text = function("f() -> ()", &[&probe(4, 1), &probe(5, 2), &probe(5, 3), "return;"]);
    let probed = &CrateMir::parse(&text).probed_bodies[0];
    assert_eq!(probed.probe_numbers, [4, 5]);
    assert_eq!(successors(&probed.body), [vec![1], vec![]]);
    assert_eq!(probed.body.blocks.as_ref().unwrap()[1].retries, [BlockId(1)]);
    assert!(probed.body.markers.is_empty());
}
