//! The user's compiler, and our runtime as compiled by it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use super::user_tools::UserTools;
use crate::disk::{create_folder, replace_file};
use crate::harness::process::launch::logged;
use crate::harness::process::platform;
use crate::harness::process::supervisor::Supervisor;
use crate::harness::project::archive::static_library;
use crate::harness::project::compiler_arguments::CompilerArguments;
use crate::harness::shim::Tools;
use crate::{compiler, runtime, threads};

/// The compiler that the user's configuration names.
pub struct Compiler {
    pub tools: UserTools,
    /// What `rustc -vV` prints.
    pub version: String,
}

/// A compiler that can build traced programs for this machine.
pub struct Toolchain {
    pub compiler: Compiler,
    /// Holds the runtime. There is one such folder for each compiler, runtime source and set of flags.
    pub cache_dir: PathBuf,
    pub host: String,
}

impl Compiler {
    /// `overrides` are the values of `--config`.
    pub fn find(overrides: &[String]) -> Result<Self> {
        let tools = UserTools::load(overrides)?;
        Ok(Self { version: output_of(Command::new(tools.rustc()).arg("-vV"))?, tools })
    }
}

impl Toolchain {
    /// What `rustc -V` prints.
    pub fn name(&self) -> &str {
        self.compiler.version.lines().next().unwrap_or_default()
    }

    pub fn is_nightly(&self) -> bool {
        self.name().contains("-nightly") || self.name().contains("-dev")
    }

    /// Compiles the runtime on first use, into `state_dir` if the user has no cache folder. `target` is the value of
    /// `--target`.
    pub fn of(compiler: Compiler, state_dir: &Path, target: Option<&str>) -> Result<Self> {
        platform::require_tracing()?;
        let Compiler { tools, version } = &compiler;
        require_recent(version)?;
        let targets = target.map_or_else(|| tools.default_targets(), |target| vec![target.into()]);
        let host = version.lines().find_map(|line| line.strip_prefix("host: "));
        let host = host.context("`rustc -vV` names no host")?.to_owned();

        let inputs =
            (version, runtime::SOURCES, runtime::COMPILE_FLAGS, compiler::instrumentation_flags("3", false));
        let key = format!("{:016x}", xxh3_64(&serde_json::to_vec(&inputs)?));
        let cache_dir = user_cache_dir()
            .map(|cache| cache.join("cargo-pathcov").join(&key))
            .filter(|folder| fs::create_dir_all(folder).is_ok() && tempfile::tempfile_in(folder).is_ok())
            .unwrap_or_else(|| state_dir.join("runtime").join(&key));

        let toolchain = Self { compiler, cache_dir, host };
        targets.iter().try_for_each(|target| toolchain.require_host(target))?;
        let libraries = [runtime::TRACING, runtime::IDLE];
        if !libraries.iter().all(|library| toolchain.cache_dir.join(library.file_name()).exists()) {
            toolchain.require_profiler()?;
            threads::try_map(&libraries, threads::cores(), |library| toolchain.compile_runtime(library))?;
        }
        Ok(toolchain)
    }

    fn require_host(&self, target: &str) -> Result<()> {
        if target == self.host || target == "host-tuple" {
            return Ok(());
        }
        bail!(
            "cannot trace tests for `{target}`: tracing needs the host's profiler runtime and operating system; \
             pass `--target {}`, which works for `no_std` crates too",
            self.host
        )
    }

    pub fn for_shims(&self) -> Tools {
        Tools {
            runtime_dir: self.cache_dir.clone(),
            is_nightly: self.is_nightly(),
            rustc_wrapper: self.compiler.tools.rustc_wrapper(),
            rustdoc: self.compiler.tools.rustdoc(),
        }
    }

    /// A library folder that cannot be read passes: nothing can be said about it.
    fn require_profiler(&self) -> Result<()> {
        let libraries = output_of(self.rustc()?.arg("--print=target-libdir"))?;
        let Ok(entries) = fs::read_dir(libraries.trim_end()) else { return Ok(()) };
        ensure!(
            entries
                .flatten()
                .any(|entry| entry.file_name().to_string_lossy().starts_with("libprofiler_builtins")),
            "the standard library for `{}` has no profiler runtime, so code cannot be instrumented; \
             use a toolchain from rustup",
            self.host
        );
        Ok(())
    }

    fn compile_runtime(&self, library: &runtime::Library) -> Result<()> {
        let _supervisor = Supervisor::start()?;
        let folder = self.temporary_folder()?;
        let write = |name: &str, bytes: &[u8]| {
            let path = folder.path().join(name);
            fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display())).map(|()| path)
        };
        runtime::SOURCES.iter().try_for_each(|(name, text)| write(name, text.as_bytes()).map(drop))?;

        let object = folder.path().join("runtime.o");
        let mut rustc = self.rustc()?;
        rustc.args(runtime::COMPILE_FLAGS).arg(folder.path().join(library.crate_root));
        rustc.arg("--emit=obj").arg("-o").arg(&object);
        output_of(&mut rustc).context("this compiler cannot build the tracing runtime")?;

        // In one step, so that another run never links half a library.
        let archive = static_library(library, fs::read(&object)?)?;
        replace_file(&self.cache_dir.join(library.file_name()), |out| Ok(out.write_all(&archive)?))
    }

    /// The compiler, with the flags that make it build a traced program.
    pub fn traced_rustc(&self) -> Result<Command> {
        let (mut rustc, mut arguments) = (self.rustc()?, CompilerArguments::new([]));
        arguments.instrument(&self.cache_dir);
        rustc.args(arguments.words());
        Ok(rustc)
    }

    /// It runs in the current folder, by which rustup picks the toolchain.
    pub fn rustc(&self) -> Result<Command> {
        let mut rustc = Command::new(self.compiler.tools.rustc());
        if let Some(linker) = self.compiler.tools.linker(&self.host)? {
            rustc.arg(OsString::from_iter(["-Clinker=".as_ref(), linker.as_os_str()]));
        }
        Ok(rustc)
    }

    pub fn temporary_folder(&self) -> Result<TempDir> {
        create_folder(&self.cache_dir)?;
        tempfile::Builder::new()
            .prefix("scratch")
            .tempdir_in(&self.cache_dir)
            .with_context(|| format!("cannot write to {}", self.cache_dir.display()))
    }
}

/// The oldest compiler on which the known answers are run is the one that this package asks for.
fn require_recent(version: &str) -> Result<()> {
    const OLDEST: &str = env!("CARGO_PKG_RUST_VERSION");
    let numbers =
        |release: &str| Vec::from_iter(release.split('.').take(2).map(|part| part.parse::<u32>().ok()));
    let release = version.lines().find_map(|line| line.strip_prefix("release: "));
    ensure!(
        numbers(release.context("`rustc -vV` names no release")?) >= numbers(OLDEST),
        "unsupported toolchain: {} is too old; tests are traced with Rust {OLDEST} or later, \
         so try `cargo +stable pathcov` after `rustup update stable`",
        version.lines().next().unwrap_or_default()
    );
    Ok(())
}

fn user_cache_dir() -> Option<PathBuf> {
    let configured = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    configured.or_else(|| Some(env::home_dir()?.join(".cache")))
}

/// Runs a short command to its end. It stays in our process group, so Ctrl-C reaches it directly.
pub fn output_of(command: &mut Command) -> Result<String> {
    let program = Path::new(command.get_program()).display().to_string();
    let output =
        logged(command).stdin(Stdio::null()).output().with_context(|| format!("cannot run {program}"))?;
    Supervisor::check()?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program} failed ({}):\n{}", output.status, errors.trim_end());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
