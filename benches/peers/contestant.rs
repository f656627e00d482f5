//! The ways to run a workload.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fmt, fs};

use clap::ValueEnum;

use crate::Result;
use crate::workload::{Kind, Workload};

/// In cells. MicroHs's heap does not grow, and the fastest size depends on the program.
const MICROHS_HEAPS: [&str; 3] = ["-H4M", "-H16M", "-H50M"];
/// In entries. The default is too small for the long chains of thunks in some workloads.
const MICROHS_STACK: &str = "-K4M";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Contestant {
    Lazy,
    #[value(name = "lazy-O-bytecode")]
    LazyBytecode,
    #[value(name = "lazy-O")]
    LazyOptimised,
    Strict,
    #[value(name = "strict-O")]
    StrictOptimised,
    Profile,
    #[value(name = "profile-O")]
    ProfileOptimised,
    Time,
    #[value(name = "time-O")]
    TimeOptimised,
    #[value(name = "ghc-O2")]
    GhcOptimised,
    #[value(name = "ghc-O0")]
    Ghc,
    Runghc,
    Ocaml,
    #[value(name = "mhs")]
    MicroHs,
    Uni,
}

/// A command, and the file that is its standard input.
pub struct Invocation {
    pub command: Command,
    pub input: Option<PathBuf>,
}

impl Contestant {
    /// Those asked for, or else all that are installed.
    pub fn choose(asked: &[Self]) -> Result<Vec<Self>> {
        let candidates = if asked.is_empty() { Self::value_variants() } else { asked };
        let mut chosen = Vec::new();
        for &contestant in candidates {
            match contestant.tool().filter(|tool| !is_on_path(tool)) {
                None => chosen.push(contestant),
                Some(tool) if asked.is_empty() => eprintln!("skipping {contestant}: no {tool}"),
                Some(tool) => return Err(format!("{tool} is not on the PATH").into()),
            }
        }
        Ok(chosen)
    }

    /// The program that a peer needs.
    pub fn tool(self) -> Option<&'static str> {
        match self {
            Self::GhcOptimised | Self::Ghc => Some("ghc"),
            Self::Runghc => Some("runghc"),
            Self::Ocaml => Some("ocamlfind"),
            Self::MicroHs => Some("mhs"),
            Self::Uni => Some("uni"),
            _ => None,
        }
    }

    /// Finds the answer in what was printed. `skink profile` has it in its summary.
    pub fn answer(self, printed: &str) -> Option<&str> {
        match self {
            Self::Profile | Self::ProfileOptimised | Self::Time | Self::TimeOptimised => {
                printed.lines().find_map(|line| line.strip_prefix("result ")).map(str::trim)
            }
            _ => Some(printed.trim()),
        }
    }

    fn skink_arguments(self) -> Option<&'static [&'static str]> {
        Some(match self {
            Self::Lazy => &["run", "--strategy=lazy"],
            Self::LazyBytecode => &["run", "--strategy=lazy", "-O", "--jit=never"],
            Self::LazyOptimised => &["run", "--strategy=lazy", "-O"],
            Self::Strict => &["run", "--strategy=strict"],
            Self::StrictOptimised => &["run", "--strategy=strict", "-O"],
            Self::Profile => &["profile", "--strategy=lazy"],
            Self::ProfileOptimised => &["profile", "--strategy=lazy", "-O"],
            Self::Time => &["profile", "--time", "--strategy=lazy"],
            Self::TimeOptimised => &["profile", "--time", "--strategy=lazy", "-O"],
            _ => return None,
        })
    }

    /// The invocations whose best time counts, or none if the workload does not suit.
    pub fn invocations(self, workload: &Workload, skink: &Path) -> Result<Vec<Invocation>> {
        let skink = self.skink_arguments().map(|arguments| {
            let mut command = command(skink, arguments);
            command.arg(&workload.program);
            command
        });
        let is_lazy = matches!(self, Self::Lazy | Self::LazyBytecode | Self::LazyOptimised);
        let is_strict = matches!(self, Self::Strict | Self::StrictOptimised);
        let commands = match (&workload.kind, skink) {
            (Kind::Filter { input }, Some(mut command)) if is_lazy => {
                command.arg("--io=bytes");
                return Ok(vec![Invocation { command, input: input.clone() }]);
            }
            (Kind::Filter { input }, _) if self == Self::Uni => {
                return Ok(vec![self.uni(workload, input.as_deref())?]);
            }
            (Kind::Filter { .. }, _) => Vec::new(),
            (Kind::Twinned { is_lazy_only: true, .. }, _) if is_strict => Vec::new(),
            (Kind::Twinned { .. }, Some(command)) => vec![command],
            (Kind::Twinned { twin, .. }, None) if self == Self::Ocaml => {
                self.ocaml(&twin.with_extension("ml"))?
            }
            (Kind::Twinned { twin, .. }, None) => self.haskell(twin)?,
        };
        Ok(commands.into_iter().map(|command| Invocation { command, input: None }).collect())
    }

    fn haskell(self, twin: &Path) -> Result<Vec<Command>> {
        let ghc = |flags| self.build(twin, "ghc", flags).map(|it| vec![Command::new(it)]);
        match self {
            // Either optimisation would share work that the workloads mean to repeat.
            Self::GhcOptimised => ghc(&["-O2", "-fno-cse", "-fno-full-laziness", "-fforce-recomp"]),
            Self::Ghc => ghc(&["-O0", "-fforce-recomp"]),
            Self::Runghc => Ok(vec![command("runghc", &[twin])]),
            Self::MicroHs => {
                let built = self.build(twin, "mhs", &["-oMain"])?;
                let with_heap = |heap| command(&built, &["+RTS", heap, MICROHS_STACK, "-RTS"]);
                Ok(MICROHS_HEAPS.map(with_heap).into())
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Before version 5, OCaml recurses on the system's stack, so a shell lifts the limit on that.
    fn ocaml(self, twin: &Path) -> Result<Vec<Command>> {
        let Ok(source) = fs::read_to_string(twin) else { return Ok(Vec::new()) };
        let mut flags = vec!["ocamlopt", "-O3", "-o", "Main"];
        flags.extend(
            source
                .contains("zarith")
                .then_some(["-package", "zarith", "-linkpkg"])
                .iter()
                .flatten(),
        );
        let built = self.build(twin, "ocamlfind", &flags)?;
        let script = OsStr::new("ulimit -s $(ulimit -H -s) && exec \"$0\"");
        Ok(vec![command("sh", &[OsStr::new("-c"), script, built.as_os_str()])])
    }

    /// `uni` reads the program, packed in bytes, and then the input. Its heap does not grow while
    /// it loads, so it must start with several words for each bit.
    fn uni(self, workload: &Workload, input: Option<&Path>) -> Result<Invocation> {
        let mut bytes = fs::read(&workload.program)?;
        if workload.program.extension().is_some_and(|it| it == "blc") {
            bytes.retain(u8::is_ascii_digit);
            bytes.resize(bytes.len().next_multiple_of(8), b'0');
            let pack = |digits: &[u8]| digits.iter().fold(0, |byte, digit| byte << 1 | digit & 1);
            bytes = bytes.chunks(8).map(pack).collect();
        }
        let words = (6 * 8 * bytes.len()).next_power_of_two().max(1 << 23);
        let doublings = format!("-{}", "x".repeat(words.ilog2() as usize - 20));
        bytes.extend(input.map(fs::read).transpose()?.unwrap_or_default());
        let file = self.folder()?.join(&workload.name);
        fs::write(&file, bytes)?;
        Ok(Invocation { command: command("uni", &[doublings]), input: Some(file) })
    }

    /// Where this contestant's own files go.
    fn folder(self) -> Result<PathBuf> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers").join(self.to_string());
        fs::create_dir_all(&folder)?;
        Ok(folder)
    }

    /// Compiles a twin. Each executable is kept beside a copy of the source that it came from.
    fn build(self, twin: &Path, compiler: &str, flags: &[&str]) -> Result<PathBuf> {
        let folder = self.folder()?;
        let executable = folder.join(twin.file_stem().unwrap_or_default());
        let extension = twin.extension().unwrap_or_default();
        let (source, copy) = (fs::read_to_string(twin)?, executable.with_extension(extension));
        if executable.exists() && fs::read_to_string(&copy).is_ok_and(|built| built == source) {
            return Ok(executable);
        }
        eprintln!("building {} for {self}", twin.display());
        // MicroHs's cache saves compiling its library again, but it would also hand back the first
        // `Main` that it saw. So later twins take another name, and only read the cache.
        let (module, cache_flag) = match self {
            Self::MicroHs if folder.join(".mhscache").exists() => ("Twin", Some("-CR")),
            Self::MicroHs => ("Main", Some("-CW")),
            _ => ("Main", None),
        };
        let file = format!("{module}.{}", extension.display());
        fs::write(folder.join(&file), source.replace("module Main", &format!("module {module}")))?;
        let mut command = Command::new(compiler);
        command.current_dir(&folder).args(flags).args(cache_flag).arg(file);
        let output = command.output()?;
        if !output.status.success() {
            return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        fs::rename(folder.join("Main"), &executable)?;
        fs::write(copy, source)?;
        Ok(executable)
    }
}

impl fmt::Display for Contestant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

fn command(program: impl AsRef<OsStr>, arguments: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new(program);
    command.args(arguments);
    command
}

fn is_on_path(tool: &str) -> bool {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|it| it.join(tool).is_file())
}
