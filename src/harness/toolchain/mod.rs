//! Finds the user's compiler, checks that it can build traced programs, and compiles our runtime with it.

pub mod cargo_config;
pub mod user_tools;
pub mod versions;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use super::command_output::output_of;
use super::process::platform;
use super::process::supervisor::Supervisor;
use super::rustc::archive::static_library;
use super::rustc::arguments::CompilerArguments;
use super::rustc::embedded_crate::EmbeddedCrate;
use super::shim::settings::ShimTools;
use crate::disk::{create_folder, read_bytes, replace_file};
use crate::{compiler, runtime, threads};
use user_tools::UserTools;

/// The oldest compiler that we trace with in our tests. This package itself needs a newer one to be built.
const OLDEST_SUPPORTED_RELEASE: &str = "1.93";

/// The compiler that the user's configuration names. It has not been checked yet.
pub struct UserCompiler {
    pub tools: UserTools,
    /// The output of `rustc -vV`.
    pub version: String,
}

impl UserCompiler {
    /// Finds the compiler that cargo would use. `overrides` are the values of `--config`.
    pub fn find(overrides: &[String]) -> Result<Self> {
        let tools = UserTools::load(overrides)?;
        let version = output_of(Command::new(tools.rustc()).arg("-vV"))?;
        Ok(Self { tools, version })
    }

    /// Returns what `rustc -V` prints.
    fn name(&self) -> &str {
        self.version.lines().next().unwrap_or_default()
    }

    /// Returns the value in the line `KEY: VALUE` of `rustc -vV`.
    fn version_field(&self, key: &str) -> Option<&str> {
        self.version.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "))
    }

    fn require_supported_release(&self) -> Result<()> {
        let release =
            self.version_field("release").context("the output of `rustc -vV` has no `release` line")?;
        ensure!(
            major_and_minor(release) >= major_and_minor(OLDEST_SUPPORTED_RELEASE),
            "unsupported toolchain: {} is too old; tracing tests needs Rust {OLDEST_SUPPORTED_RELEASE} or later, \
             so run `rustup update stable` and then `cargo +stable pathcov`",
            self.name()
        );
        Ok(())
    }
}

/// A compiler that can build traced programs for this machine.
pub struct Toolchain {
    pub compiler: UserCompiler,
    /// The folder that contains the compiled runtime. Each combination of a compiler, the runtime's source and our
    /// flags has a folder of its own.
    pub cache_dir: PathBuf,
    /// The target triple of this machine.
    pub host: String,
}

impl Toolchain {
    /// Checks `compiler`, and compiles the runtime unless the cache has it. `target` is the value of `--target`. The
    /// cache is in the user's cache folder, or in `state_dir` if that folder cannot be written.
    pub fn prepare(compiler: UserCompiler, state_dir: &Path, target: Option<&str>) -> Result<Self> {
        platform::require_tracing()?;
        compiler.require_supported_release()?;
        let host = compiler
            .version_field("host")
            .context("the output of `rustc -vV` has no `host` line")?
            .to_owned();
        let cache_dir = choose_cache_dir(&compiler, state_dir)?;
        let toolchain = Self { compiler, cache_dir, host };

        let targets = match target {
            Some(target) => vec![target.to_owned()],
            None => toolchain.compiler.tools.default_targets(),
        };
        for target in &targets {
            toolchain.require_host_target(target)?;
        }

        let libraries = [runtime::TRACING, runtime::IDLE];
        if !libraries.iter().all(|library| toolchain.runtime_path(library).exists()) {
            toolchain.require_profiler_runtime()?;
            threads::try_map(&libraries, threads::worker_count(), |library| {
                toolchain.build_runtime(library)
            })?;
        }
        Ok(toolchain)
    }

    /// Returns what `rustc -V` prints.
    pub fn name(&self) -> &str {
        self.compiler.name()
    }

    pub fn is_nightly(&self) -> bool {
        self.name().contains("-nightly") || self.name().contains("-dev")
    }

    pub fn shim_tools(&self) -> ShimTools {
        ShimTools {
            is_altered: false,
            runtime_dir: self.cache_dir.clone(),
            is_nightly: self.is_nightly(),
            rustc_wrapper: self.compiler.tools.rustc_wrapper(),
            rustdoc: self.compiler.tools.rustdoc(),
        }
    }

    /// Returns a command that runs the compiler with the user's linker. Do not change the command's working folder:
    /// rustup chooses the toolchain by that folder.
    pub fn rustc(&self) -> Result<Command> {
        let mut rustc = Command::new(self.compiler.tools.rustc());
        if let Some(linker) = self.compiler.tools.linker(&self.host)? {
            let mut flag = OsString::from("-Clinker=");
            flag.push(linker);
            rustc.arg(flag);
        }
        Ok(rustc)
    }

    /// Works like [`Self::rustc`], and adds the flags that make the compiler build a traced program.
    pub fn traced_rustc(&self) -> Result<Command> {
        let mut arguments = CompilerArguments::new([]);
        arguments.instrument(&self.cache_dir);
        let mut rustc = self.rustc()?;
        rustc.args(arguments.words());
        Ok(rustc)
    }

    /// Creates a temporary folder inside the cache folder.
    pub fn temporary_folder(&self) -> Result<TempDir> {
        create_folder(&self.cache_dir)?;
        tempfile::Builder::new()
            .prefix("scratch")
            .tempdir_in(&self.cache_dir)
            .with_context(|| format!("cannot write to {}", self.cache_dir.display()))
    }

    fn require_host_target(&self, target: &str) -> Result<()> {
        // `host-tuple` is cargo's name for the host, whatever that is.
        ensure!(
            target == self.host || target == "host-tuple",
            "cannot trace tests for `{target}`: tracing needs the host's profiler runtime and operating system; \
             pass `--target {}`, which works for `no_std` crates too",
            self.host
        );
        Ok(())
    }

    /// Fails if the standard library comes without LLVM's profiler runtime. If its folder cannot be read, we cannot
    /// tell, and leave any error to the build.
    fn require_profiler_runtime(&self) -> Result<()> {
        let library_dir = output_of(self.rustc()?.arg("--print=target-libdir"))?;
        let Ok(entries) = fs::read_dir(library_dir.trim_end()) else { return Ok(()) };
        let mut file_names = entries.flatten().map(|entry| entry.file_name());
        ensure!(
            file_names.any(|name| name.to_string_lossy().starts_with("libprofiler_builtins")),
            "the standard library for `{}` has no profiler runtime, so code cannot be instrumented; \
             use a toolchain from rustup",
            self.host
        );
        Ok(())
    }

    fn runtime_path(&self, library: &runtime::RuntimeLibrary) -> PathBuf {
        self.cache_dir.join(compiler::HOST.staticlib_name(library.name))
    }

    fn build_runtime(&self, library: &runtime::RuntimeLibrary) -> Result<()> {
        // With a supervisor, Ctrl-C becomes an error, so the temporary files are removed.
        let _supervisor = Supervisor::start()?;
        let runtime_crate = EmbeddedCrate {
            files: runtime::SOURCES,
            root_file: library.crate_root,
            flags: &runtime::compile_flags(runtime::TracingMode::current()),
            output_name: &format!("{}.o", library.name),
        };
        let built = runtime_crate.build_once(&self.cache_dir, self.rustc()?);
        Supervisor::check_interrupt()?;
        let object = built.context("this compiler cannot build the tracing runtime")?;

        // The library appears in one step, so that another run never links half of it.
        let archive = static_library(library, read_bytes(&object)?)?;
        replace_file(&self.runtime_path(library), |out| Ok(out.write_all(&archive)?))
    }
}

/// Returns the first two numbers of a version such as `1.95.0`. A part that is not a number compares as the lowest.
fn major_and_minor(release: &str) -> Vec<Option<u32>> {
    release.split('.').take(2).map(|part| part.parse().ok()).collect()
}

fn choose_cache_dir(compiler: &UserCompiler, state_dir: &Path) -> Result<PathBuf> {
    // The folder also keeps the results of the self-check, which depend on our instrumentation flags.
    let flags = compiler::instrumentation_flags("3", false);
    let runtime_flags = runtime::compile_flags(runtime::TracingMode::current());
    let inputs = (&compiler.version, runtime::SOURCES, runtime_flags, flags);
    let key = format!("{:016x}", xxh3_64(&serde_json::to_vec(&inputs)?));

    if let Some(user_cache) = user_cache_dir() {
        let folder = user_cache.join("cargo-pathcov").join(&key);
        let is_writable = fs::create_dir_all(&folder).is_ok() && tempfile::tempfile_in(&folder).is_ok();
        if is_writable {
            return Ok(folder);
        }
    }
    Ok(state_dir.join("runtime").join(&key))
}

fn user_cache_dir() -> Option<PathBuf> {
    if let Some(configured) = env::var_os("XDG_CACHE_HOME").map(PathBuf::from)
        && configured.is_absolute()
    {
        return Some(configured);
    }
    platform::default_cache_dir()
}
