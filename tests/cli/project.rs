//! A scratch cargo project to run the binary in.

use serde_json::Value;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, OnceLock};
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

pub const BINARY: &str = env!("CARGO_BIN_EXE_cargo-pathcov");

pub const STORED_RUN: &str = "target/pathcov/run.pathcov";

/// Whether the tool can read from a program which state its tests share. Where it cannot, `--changed` keeps fewer tests.
pub const KNOWS_SHARED_STATE: bool = cfg!(unix);

/// What outlives a test lies here, under `target/`.
const SHARED: &str = env!("CARGO_TARGET_TMPDIR");

const MANIFEST: &str = "[package]\nname = \"demo\"\nversion = \"0.0.0\"\nedition = \"2024\"\n\n[workspace]\n";

pub struct Project {
    pub root: PathBuf,
    _scratch: Option<TempDir>,
}

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    /// The package `demo` with these files, unless they include a `Cargo.toml`.
    pub fn new(files: &[(&str, &str)]) -> Project {
        let project = Project::empty();
        project.write("Cargo.toml", MANIFEST);
        files.iter().for_each(|(path, text)| project.write(path, text));
        project
    }

    /// The package `demo` with this `src/lib.rs`.
    pub fn library(source: &str) -> Project {
        Project::new(&[("src/lib.rs", source)])
    }

    /// Builds a program from this `src/main.rs`. It lasts as long as the returned project.
    pub fn program(source: &str) -> (Project, PathBuf) {
        let project = Project::new(&[("src/main.rs", source)]);
        Output::of(project.command("cargo").arg("build")).exits(0);
        let program = project.path("target/debug/demo").with_extension(std::env::consts::EXE_EXTENSION);
        (project, program)
    }

    /// A private copy of a folder in `fixtures/`.
    pub fn fixture(name: &str) -> Project {
        let project = Project::empty();
        copy_folder(&fixture_path(name), &project.root);
        project
    }

    /// A fixture on which `cargo pathcov` has run, once for all tests. They must leave its sources and its
    /// stored run as they are.
    pub fn measured(name: &str) -> Project {
        let root = Path::new(SHARED).join("measured").join(toolchain_name()).join(name);
        fs::create_dir_all(&root).unwrap();
        let lock = File::create(root.with_extension("lock")).unwrap();
        lock.lock().unwrap();
        let project = Project { root, _scratch: None };
        // Without a repository of its own, reports would name its files from the root of ours.
        fs::create_dir_all(project.path(".git")).unwrap();
        let has_changed = copy_folder(&fixture_path(name), &project.root);
        let version = format!("{:?}", fs::metadata(BINARY).unwrap().modified().unwrap());
        if has_changed || fs::read_to_string(project.path("measured-by")).ok().as_ref() != Some(&version) {
            let output = project.pathcov(&["--no-report", "--ignore-run-fail", "--timeout=60"]);
            assert_eq!(output.code, 0, "{}", output.stderr);
            project.write("measured-by", &version);
        }
        project
    }

    /// A private copy of a fixture, with the shared run of it as its stored run.
    pub fn measured_copy(name: &str) -> Project {
        let project = Project::fixture(name);
        project.write(STORED_RUN, fs::read(Project::measured(name).path(STORED_RUN)).unwrap());
        project
    }

    pub fn empty() -> Project {
        let scratch = tempfile::Builder::new().prefix("pathcov-test-").tempdir().unwrap();
        // On Windows, a canonical path starts with `\\?\`, and then cannot have slashes.
        let canonical = scratch.path().canonicalize().unwrap().display().to_string();
        Project { root: canonical.trim_start_matches(r"\\?\").into(), _scratch: Some(scratch) }
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap_or_else(|error| panic!("{relative}: {error}"))
    }

    /// Every file of the tool's build, wherever cargo's layout puts it.
    pub fn built_files(&self) -> Vec<PathBuf> {
        files_below(&self.path("target/pathcov/build/target/debug"))
    }

    /// Replaces text that must be there.
    pub fn edit(&self, relative: &str, old: &str, new: &str) {
        let text = self.read(relative);
        assert!(text.contains(old), "{relative} does not hold {old:?}");
        self.write(relative, text.replacen(old, new, 1));
    }

    /// Any program, run here and shielded from the environment of our own build and CI.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        let inherited = [
            "CARGO_TARGET_DIR",
            "CARGO_TERM_COLOR",
            "GITHUB_ACTIONS",
            "GITHUB_STEP_SUMMARY",
            "GIT_DIR",
            "GIT_INDEX_FILE",
            "PATHCOV_LOG",
            "RUSTFLAGS",
        ];
        for name in inherited {
            command.env_remove(name);
        }
        command.current_dir(&self.root).env("RUST_BACKTRACE", "0");
        command.env("XDG_CACHE_HOME", Path::new(SHARED).join("cache"));
        command
    }

    pub fn pathcov(&self, arguments: &[&str]) -> Output {
        Output::of(self.command(BINARY).arg("pathcov").args(arguments))
    }

    /// Runs cargo with these words, under the variables that `show-env` prints.
    pub fn cargo_under_show_env(&self, words: &str) -> Output {
        let mut cargo = self.command("cargo");
        for line in self.pathcov(&["show-env"]).exits(0).stdout.lines() {
            let [_export, assignment] = &shlex::split(line).unwrap()[..] else { panic!("{line}") };
            let (name, value) = assignment.split_once('=').unwrap();
            cargo.env(name, value);
        }
        Output::of(cargo.args(words.split(' ')))
    }

    /// The JSON report of a command that must succeed.
    pub fn json(&self, arguments: &[&str]) -> Value {
        self.pathcov(
            &[&arguments[..arguments.len().min(1)], &["--json"], &arguments[arguments.len().min(1)..]]
                .concat(),
        )
        .exits(0)
        .json()
    }
}

impl Output {
    pub fn of(command: &mut Command) -> Output {
        let output = command
            .output()
            .unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Output {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Output {
        assert_eq!(self.code, code, "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Output {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Output {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error} in:\n{}\n{}", self.stdout, self.stderr))
    }
}

/// The JSON report of a measured fixture whose tests pass, made once for all tests.
pub fn report_of(fixture: &str) -> Value {
    static REPORTS: Mutex<BTreeMap<String, Arc<OnceLock<Value>>>> = Mutex::new(BTreeMap::new());
    let report = REPORTS.lock().unwrap().entry(fixture.to_owned()).or_default().clone();
    report.get_or_init(|| Project::measured(fixture).json(&["report"])).clone()
}

/// The one function of a JSON report whose path ends in `name`.
#[track_caller]
pub fn function<'a>(report: &'a Value, name: &str) -> &'a Value {
    let functions = report["functions"].as_array().unwrap().iter();
    let found: Vec<_> = functions
        .filter(|function| function["name"].as_str().unwrap().ends_with(&format!("::{name}")))
        .collect();
    assert_eq!(found.len(), 1, "functions named {name} in {:#}", report["functions"]);
    found[0]
}

/// A function's rank and complexity.
#[track_caller]
pub fn span(report: &Value, name: &str) -> (u64, u64) {
    let function = function(report, name);
    (function["rank"].as_u64().unwrap(), function["complexity"].as_u64().unwrap())
}

/// Differs between the compilers, and the unstable options of cargo, that the tests may run under.
fn toolchain_name() -> &'static str {
    static NAME: OnceLock<String> = OnceLock::new();
    NAME.get_or_init(|| {
        let rustc = std::env::var("RUSTC").unwrap_or_else(|_| "rustc".to_owned());
        let version = Output::of(Command::new(rustc).arg("-vV")).exits(0).stdout;
        let is_unstable = |name: &OsStr| name.as_encoded_bytes().starts_with(b"CARGO_UNSTABLE_");
        let options: BTreeMap<_, _> = std::env::vars_os().filter(|(name, _)| is_unstable(name)).collect();
        format!("{:016x}", xxh3_64(format!("{version}{options:?}").as_bytes()))
    })
}

/// Whether tests are traced with what only Linux has, and not in the mode of macOS or of Windows.
pub fn is_linux_mode() -> bool {
    cfg!(target_os = "linux") && std::env::var_os("PATHCOV_PORTABLE").is_none()
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        if entry.file_type().unwrap().is_dir() {
            files.extend(files_below(&entry.path()));
        } else {
            files.push(entry.path());
        }
    }
    files
}

pub fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

/// Leaves equal files alone, so that cargo finds them fresh. Says whether it wrote any.
fn copy_folder(from: &Path, to: &Path) -> bool {
    fs::create_dir_all(to).unwrap();
    let mut has_written = false;
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap).filter(|entry| entry.file_name() != "target")
    {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            has_written |= copy_folder(&from, &to);
        } else if fs::read(&to).ok() != Some(fs::read(&from).unwrap()) {
            fs::copy(&from, &to).unwrap();
            has_written = true;
        }
    }
    has_written
}
