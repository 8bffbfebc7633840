//! Changes what `std::env::args` returns. `std` splits the result of `GetCommandLineW` again at each call.

use super::imports::ImportedFunction;
use super::{memory, wide_string};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Release};

static GET_COMMAND_LINE: ImportedFunction = ImportedFunction::new(c"GetCommandLineW");
static COMMAND_LINE: AtomicPtr<u16> = AtomicPtr::new(std::ptr::null_mut());

const QUOTE: u16 = b'"' as u16;
const BACKSLASH: u16 = b'\\' as u16;
const SPACE: u16 = b' ' as u16;
const TAB: u16 = b'\t' as u16;

unsafe extern "system" {
    safe fn GetCommandLineW() -> *const u16;
}

/// Replaces all arguments after the program's name. Each ends in a zero. Call this only once.
pub fn replace_arguments(arguments: impl Iterator<Item = &'static [u8]> + Clone) {
    // SAFETY: the command line ends in a zero, and lasts as long as the process.
    let program = program_name(unsafe { wide_string::until_zero(GetCommandLineW()) });
    let mut length = 0;
    write_command_line(program, arguments.clone(), &mut |_| length += 1);
    let Some(command_line) = memory::allocate::<u16>(length + 1) else { return };
    let mut next = command_line;
    // SAFETY: the memory has room for the units that were just counted, and for a zero.
    write_command_line(program, arguments, &mut |unit| unsafe {
        next.write(unit);
        next = next.add(1);
    });
    COMMAND_LINE.store(command_line, Release);
    // SAFETY: the signatures are the same.
    unsafe { GET_COMMAND_LINE.replace_with(get_command_line as *const ()) };
}

extern "system" fn get_command_line() -> *const u16 {
    COMMAND_LINE.load(Acquire)
}

/// Returns the first word, with its quotes. A backslash has no special meaning there.
fn program_name(command_line: &[u16]) -> &[u16] {
    let mut is_in_quotes = false;
    let mut words = command_line.split(|unit| {
        is_in_quotes ^= *unit == QUOTE;
        !is_in_quotes && matches!(*unit, SPACE | TAB)
    });
    words.next().unwrap_or_default()
}

/// Quotes each argument, by the rules in
/// <https://learn.microsoft.com/en-us/cpp/c-language/parsing-c-command-line-arguments>.
fn write_command_line<'a>(
    program: &[u16],
    arguments: impl Iterator<Item = &'a [u8]>,
    write: &mut dyn FnMut(u16),
) {
    for unit in program {
        write(*unit);
    }
    for argument in arguments {
        write(SPACE);
        write(QUOTE);
        let mut backslashes = 0;
        for unit in wide_string::units(argument) {
            // The argument's final zero becomes the closing quote. Backslashes before a quote are doubled.
            let escapes = match unit {
                0 => backslashes,
                QUOTE => backslashes + 1,
                _ => 0,
            };
            for _ in 0..escapes {
                write(BACKSLASH);
            }
            write(if unit == 0 { QUOTE } else { unit });
            backslashes = if unit == BACKSLASH { backslashes + 1 } else { 0 };
        }
    }
}
