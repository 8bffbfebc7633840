//! Reads the command line of `cargo pathcov nextest`, on which our flags are mixed with nextest's.

use crate::harness::BuildSelection;
use anyhow::{Context, Result};
use clap::{Args, FromArgMatches};
use std::ffi::OsString;

/// Moves the long flags that `command` knows, with their values, in front of all other words.
///
/// Our flags may come anywhere among nextest's. But once clap has seen a word that it does not know, it takes all
/// later words as trailing arguments, even flags that it knows: <https://github.com/clap-rs/clap/discussions/6385>.
pub fn move_own_flags_first(command: &clap::Command, words: Vec<OsString>) -> Vec<OsString> {
    let mut ours = Vec::new();
    let mut nextests = Vec::new();
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        if text == "--" {
            nextests.push(word);
            nextests.extend(words);
            break;
        }
        let Some(flag) = find_long_flag(command, &text) else {
            nextests.push(word);
            continue;
        };
        ours.push(word);
        let value_is_next_word = flag.get_action().takes_values() && !text.contains('=');
        if value_is_next_word {
            ours.extend(words.next());
        }
    }
    ours.extend(nextests);
    ours
}

/// Returns the flag that a word such as `--name` or `--name=value` gives.
fn find_long_flag<'a>(command: &'a clap::Command, word: &str) -> Option<&'a clap::Arg> {
    let name = word.strip_prefix("--")?.split('=').next()?;
    command.get_arguments().find(|flag| flag.get_long() == Some(name))
}

/// Returns the M and N of nextest's `--partition KIND:M/N`, if the arguments have that flag.
pub fn find_partition(arguments: &[String]) -> Option<(u32, u32)> {
    let mut words = arguments.iter().flat_map(|word| word.split('='));
    words.find(|word| *word == "--partition")?;
    let (_kind, fraction) = words.next()?.split_once(':')?;
    let (number, total) = fraction.split_once('/')?;
    Some((number.parse().ok()?, total.parse().ok()?))
}

/// Returns the packages, targets, features and profile that nextest's arguments choose.
pub fn find_build_selection(arguments: &[String]) -> Result<BuildSelection> {
    let command = BuildSelection::augment_args(clap::Command::new("nextest")).no_binary_name(true);
    let mut chosen = Vec::new();
    let mut words = arguments.iter().take_while(|word| *word != "--");
    while let Some(word) = words.next() {
        let (name, attached_value) = match word.strip_prefix("--") {
            Some(_) => {
                word.split_once('=').map_or((word.as_str(), None), |(name, value)| (name, Some(value)))
            }
            None => word.split_at_checked(2).map_or((word.as_str(), None), |(name, value)| {
                (name, Some(value).filter(|value| !value.is_empty()))
            }),
        };
        // Nextest has its own profiles and jobs, and other names for cargo's.
        let long_flag = match name {
            "--profile" | "--jobs" => continue,
            "--cargo-profile" => "--profile",
            "--build-jobs" => "--jobs",
            "--all" => "--workspace",
            "-p" => "--package",
            "-F" => "--features",
            "-r" => "--release",
            other => other,
        };
        let Some(flag) = find_long_flag(&command, long_flag) else { continue };
        chosen.push(long_flag);
        if flag.get_action().takes_values() {
            chosen.extend(attached_value.or_else(|| words.next().map(String::as_str)));
        }
    }
    let matches =
        command.try_get_matches_from(chosen).context("cannot tell what nextest's arguments build")?;
    Ok(BuildSelection::from_arg_matches(&matches)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::{Arg, ArgAction, Command};
    use itertools::Itertools;

    fn reordered(line: &str) -> String {
        let command = Command::new("nextest")
            .arg(Arg::new("json").long("json").action(ArgAction::SetTrue))
            .arg(Arg::new("baseline").long("baseline"));
        let words = move_own_flags_first(&command, line.split(' ').map(OsString::from).collect());
        words.iter().map(|word| word.to_string_lossy()).join(" ")
    }

    #[test]
    fn our_flags_move_to_the_front_with_their_values() {
        assert_eq!(reordered("-p a --json name --baseline b"), "--json --baseline b -p a name");
        assert_eq!(reordered("--lib --baseline=b name"), "--baseline=b --lib name");
        assert_eq!(reordered("name --baseline"), "--baseline name");
    }

    #[test]
    fn words_after_a_double_dash_stay_where_they_are() {
        assert_eq!(reordered("name --json -- --baseline b"), "--json name -- --baseline b");
    }

    #[test]
    fn the_partition_is_found_in_both_spellings() {
        let partition = |line: &str| find_partition(&line.split(' ').map(str::to_owned).collect_vec());
        assert_eq!(partition("--lib --partition hash:1/3"), Some((1, 3)));
        assert_eq!(partition("--partition=count:2/2 name"), Some((2, 2)));
        for line in ["--lib", "--partition", "--partition 1/3", "--partition hash:x/3"] {
            assert_eq!(partition(line), None, "{line}");
        }
    }

    #[test]
    fn the_build_selection_takes_cargos_flags_and_leaves_nextests() {
        let line =
            "--profile ci -pcore --features=a -j 2 --cargo-profile fast -E all() --lib name -- --test x";
        let selection = find_build_selection(&Vec::from_iter(line.split(' ').map(String::from))).unwrap();
        assert_eq!((selection.package, selection.features), (vec!["core".to_owned()], vec!["a".to_owned()]));
        assert_eq!(
            (selection.profile.as_deref(), selection.lib, selection.test.len()),
            (Some("fast"), true, 0)
        );
    }
}
