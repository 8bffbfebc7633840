//! Finds the strings in a text that may name files or environment variables.
//!
//! The text is not parsed, so that strings in doc comments and in Markdown are found too.

/// A string of this length or more is not taken for a path.
const PATH_LENGTH_LIMIT: usize = 256;

/// Returns each piece of text between two double quotes on one line that may be a relative path, and the
/// paths inside it.
pub fn path_like_strings(text: &str) -> Vec<&str> {
    let mut paths = Vec::new();
    for string in text.split('"') {
        if string.len() >= PATH_LENGTH_LIMIT || string.contains('\n') {
            continue;
        }
        let path = without_base_folder(string);
        if path.contains(char::is_alphabetic) {
            paths.push(path);
            paths.extend(paths_inside(path));
        }
    }
    paths
}

/// Strips the start of a string that the code appends to another path, as `format!("{dir}/a.txt")` and
/// `concat!(DIR, "/a.txt")` do.
fn without_base_folder(string: &str) -> &str {
    match string.split_once("}/") {
        Some((_, rest)) if string.starts_with('{') => rest,
        _ => without_leading_slash(string),
    }
}

fn without_leading_slash(path: &str) -> &str {
    path.trim_start_matches("./").trim_start_matches('/')
}

/// Returns the paths in a command line or a URL, such as `cat data/a.txt`, `--in=data/a.txt` or `sqlite://db/seed.db`.
fn paths_inside(string: &str) -> impl Iterator<Item = &str> {
    let words = string.split([' ', '=', ':', '?']).map(without_leading_slash);
    words.filter(|word| word.contains(std::path::is_separator) && is_file_name(word))
}

/// Whether the string looks like `local.toml` or `conf/local`, and stays inside the folder that it starts from.
pub fn is_relative_path(string: &str) -> bool {
    is_file_name(string)
        || (string.contains(std::path::is_separator) && !string.contains("..") && !string.contains(' '))
}

/// Whether the string looks like `local.toml` or `conf/local.toml`.
pub fn is_file_name(string: &str) -> bool {
    let Some((stem, extension)) = string.rsplit_once('.') else { return false };
    let is_plain_stem = stem.starts_with(char::is_alphabetic)
        && stem.chars().all(|character| character.is_alphanumeric() || "_-/".contains(character));
    let is_usual_extension =
        (2..=5).contains(&extension.len()) && extension.bytes().all(|byte| byte.is_ascii_lowercase());
    is_plain_stem && is_usual_extension
}

/// Returns the name of the variable in each `env!` and `option_env!`.
pub fn env_macro_variables(text: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for arguments in text.split("env!(").skip(1) {
        if let Some(after_quote) = arguments.trim_start().strip_prefix('"') {
            names.extend(after_quote.split('"').next());
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::Itertools;

    #[test]
    fn paths_are_found_inside_command_lines_and_urls() {
        let inside = |string| paths_inside(string).collect_vec();
        assert_eq!(inside("cat ./data/a.txt --in=b/c.csv see notes.md"), ["data/a.txt", "b/c.csv"]);
        assert_eq!(inside("sqlite://db/seed.db?mode=ro"), ["db/seed.db"]);
    }

    #[test]
    fn a_file_name_is_told_from_other_text() {
        assert!(["local.toml", "conf/a-b.json"].into_iter().all(is_file_name));
        assert!(!["1.5", "a sentence.ok", "End.", "word", "{}.txt"].into_iter().any(is_file_name));
    }

    #[test]
    fn variables_are_found_in_doc_comments() {
        let code = "/// option_env!(\"a_b\");\nenv!(\n  \"C\", \"why\"); env!($name)";
        assert_eq!(env_macro_variables(code), ["a_b", "C"]);
    }
}
