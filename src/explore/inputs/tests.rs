use super::input::InputValue;
use super::sample::{self, FIND, NEW, PUSH};

#[test]
fn the_parts_of_an_input_come_in_the_order_in_which_they_run() {
    let input = sample::find_after_pushing(&[4, 5], "key");
    let parts = input.parts(&sample::calls());
    assert_eq!(Vec::from_iter(parts.iter().map(|part| part.call)), [NEW, PUSH, PUSH, FIND]);
    assert_eq!(parts[2].arguments, [sample::stack(&[4]), InputValue::Integer(5)]);
    assert_eq!(parts[3], input);
}

#[test]
fn a_change_reaches_only_the_value_at_its_position() {
    let mut input = sample::find_after_pushing(&[4, 5], "key");
    input.change(&sample::calls(), 2, |_, _, value| *value = InputValue::Integer(9));
    input.change(&sample::calls(), 4, |_, _, _| panic!("the input has only four values"));
    assert_eq!(input, sample::find_after_pushing(&[4, 9], "key"));
}
