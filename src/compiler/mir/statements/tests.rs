//! Tests of the statement view, on lines that are easy to misread.

use super::{CalleePath, MirConstant, MirDefinitions, MirType, Operand, Rvalue, Terminator};

fn body(statement: &str, terminator: &str) -> String {
    format!(
        "fn f(_1: &mut (u8, Add)) -> u8 {{\n    let mut _0: u8;\n    let _2: Add;\n\n    bb0: {{\n        {statement}\n        {terminator}\n    }}\n}}\n"
    )
}

#[test]
fn brackets_and_commas_in_literals_do_not_split_arguments() {
    let text = body(
        "nop;",
        r#"_0 = g::<fn(u8) -> u8>(const "), \"\n", const ')', const -5_i8) -> [return: bb0, unwind continue];"#,
    );
    let parsed = MirDefinitions::parse(&text).functions[0].parse_body(|ty| ty).unwrap();
    let Terminator::Call(call) = &parsed.blocks[0].terminator else { panic!("no call") };
    let constant = |operand: &Operand<'_>| {
        matches!(
            operand,
            Operand::Constant(MirConstant::Str { length: 5, .. } | MirConstant::Integer(41 | -5, _))
        )
    };
    assert!(call.arguments.len() == 3 && call.arguments.iter().all(constant));
}

#[test]
fn a_struct_named_like_an_operator_is_no_operation() {
    let is_operation = |target| {
        let text = body(&format!("{target} = Add(copy ((*_1).0: u8), const 1_u8);"), "return;");
        matches!(
            MirDefinitions::parse(&text).functions[0].parse_body(|ty| ty).unwrap().blocks[0].assignments[0].1,
            Rvalue::Operation(..)
        )
    };
    assert_eq!(["_0", "_2"].map(is_operation), [true, false]);
}

#[test]
fn a_body_with_anything_unknown_is_not_read() {
    for (statement, terminator) in [
        ("Frobnicate(_1);", "return;"),
        ("_0 = &pinned mut (*_1);", "return;"),
        ("_0 = Frob((*_1));", "return;"),
        ("_9 = const 1_u8;", "return;"),
        ("nop;", "asm!(\"nop\", options()) -> [return: bb0, unwind unreachable];"),
        ("nop;", "goto -> bb7;"),
    ] {
        assert!(
            MirDefinitions::parse(&body(statement, terminator)).functions[0].parse_body(|ty| ty).is_none(),
            "{statement} {terminator}"
        );
    }
}

#[test]
fn callees_are_split_into_owner_and_method() {
    let path = |owner: &str, function| Some(CalleePath::Plain { owner: owner.to_owned(), function });
    assert_eq!(CalleePath::parse("Vec::<impl Fn() -> u8>::len"), path("Vec", "len"));
    assert_eq!(CalleePath::parse("core::slice::<impl [u8]>::get::<usize>"), path("[u8]", "get"));
    assert_eq!(CalleePath::parse("m::f::<impl Debug>"), path("m", "f"));
    let of_trait =
        CalleePath::Trait { self_type: MirType("Vec<u8>"), trait_path: "PartialEq".to_owned(), method: "eq" };
    assert_eq!(CalleePath::parse("<Vec<u8> as PartialEq<[u8]>>::eq"), Some(of_trait));
}

#[test]
fn a_copy_without_a_retag_is_a_copy() {
    let text = body("_0 = no_retag copy ((*_1).0: u8);", "return;");
    let parsed = MirDefinitions::parse(&text).functions[0].parse_body(|ty| ty).unwrap();
    assert!(
        matches!(&parsed.blocks[0].assignments[0].1, Rvalue::Use(Operand::Place(place)) if place.local == 1)
    );
}

#[test]
fn each_way_into_a_box_is_a_borrow_of_its_content() {
    for cast in [
        "((_1.0: std::ptr::Unique<u8>).0: std::ptr::NonNull<u8>) as *const u8 (Transmute)",
        "(_1.0: std::ptr::Unique<u8>) as *const u8 (BoxDerefTransmute)",
        "(_1.0: std::boxed::BoxRaw<u8>) as *const u8 (BoxDerefTransmute)",
    ] {
        let text = format!(
            "fn f(_1: std::boxed::Box<u8>) -> () {{\n    let _2: *const u8;\n    bb0: {{\n        _2 = copy {cast};\n        return;\n    }}\n}}\n"
        );
        let parsed = MirDefinitions::parse(&text).functions[0].parse_body(|ty| ty).unwrap();
        let value = &parsed.blocks[0].assignments[0].1;
        assert!(matches!(value, Rvalue::Borrow(_, place) if place.projections.len() == 1), "{cast}");
    }
}

#[test]
fn a_coroutine_may_begin_with_statements_about_its_context() {
    let text = "fn f::{closure#0}(_1: Pin<&mut {async fn body of f()}>, _2: &mut Context<'_>) -> Poll<()> {
    let mut _3: std::ptr::NonNull<std::task::Context<'_>>;
    let mut _4: std::future::ResumeTy;
    let mut _5: &mut {async fn body of f()};
    let mut _6: u32;
    bb0: {
        _3 = move _2 as std::ptr::NonNull<std::task::Context<'_>> (Transmute);
        _4 = std::future::ResumeTy(move _3);
        _5 = copy (_1.0: &mut {async fn body of f()});
        _6 = discriminant((*_5));
        switchInt(move _6) -> [0: bb1, otherwise: bb1];
    }
    bb1: {
        return;
    }
}
";
    let parsed = MirDefinitions::parse(text).functions[0].parse_body(|ty| ty).unwrap();
    assert_eq!(parsed.blocks[0].terminator.targets(), [1]);
}
