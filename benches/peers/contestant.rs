//! The ways to run a workload.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fmt, fs};

use clap::ValueEnum;

use crate::Result;
use crate::workload::Workload;

/// In cells. MicroHs's heap does not grow, and the fastest size depends on the program.
const MICROHS_HEAPS: [&str; 3] = ["-H4M", "-H16M", "-H50M"];
/// In entries. The default is too small for the long chains of thunks in some workloads.
const MICROHS_STACK: &str = "-K4M";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Contestant {
    Lazy,
    #[value(name = "lazy-O")]
    LazyFused,
    Strict,
    #[value(name = "strict-O")]
    StrictFused,
    Profile,
    #[value(name = "profile-O")]
    ProfileFused,
    #[value(name = "ghc-O2")]
    GhcOptimised,
    #[value(name = "ghc-O0")]
    Ghc,
    Runghc,
    #[value(name = "mhs")]
    MicroHs,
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
            Self::MicroHs => Some("mhs"),
            _ => None,
        }
    }

    /// Finds the answer in what was printed. `skink profile` has it in its summary.
    pub fn answer(self, printed: &str) -> Option<&str> {
        match self {
            Self::Profile | Self::ProfileFused => {
                printed.lines().find_map(|line| line.strip_prefix("result ")).map(str::trim)
            }
            _ => Some(printed.trim()),
        }
    }

    /// The commands whose best time counts, or none if the workload does not suit.
    pub fn commands(self, workload: &Workload) -> Result<Vec<Command>> {
        let command = |program: &Path, arguments: &[&str]| {
            let mut command = Command::new(program);
            command.args(arguments);
            command
        };
        let on_file = |program: &str, arguments: &[&str], file: &Path| {
            let mut command = command(program.as_ref(), arguments);
            command.arg(file);
            vec![command]
        };
        let skink = |arguments| on_file(env!("CARGO_BIN_EXE_skink"), arguments, &workload.program);
        let ghc = |flags| self.build(workload, "ghc", flags).map(|it| vec![Command::new(it)]);
        Ok(match self {
            Self::Strict | Self::StrictFused if workload.is_lazy_only => Vec::new(),
            Self::Lazy => skink(&["run", "--strategy=lazy"]),
            Self::LazyFused => skink(&["run", "--strategy=lazy", "-O"]),
            Self::Strict => skink(&["run", "--strategy=strict"]),
            Self::StrictFused => skink(&["run", "--strategy=strict", "-O"]),
            Self::Profile => skink(&["profile", "--strategy=lazy"]),
            Self::ProfileFused => skink(&["profile", "--strategy=lazy", "-O"]),
            // Either optimisation would share work that the workloads mean to repeat.
            Self::GhcOptimised => {
                ghc(&["-O2", "-fno-cse", "-fno-full-laziness", "-fforce-recomp"])?
            }
            Self::Ghc => ghc(&["-O0", "-fforce-recomp"])?,
            Self::Runghc => on_file("runghc", &[], &workload.twin),
            Self::MicroHs => {
                let built = self.build(workload, "mhs", &["-oMain"])?;
                let with_heap = |heap| command(&built, &["+RTS", heap, MICROHS_STACK, "-RTS"]);
                MICROHS_HEAPS.map(with_heap).into()
            }
        })
    }

    /// Compiles the twin. Each executable is kept beside a copy of the source that it came from.
    fn build(self, workload: &Workload, compiler: &str, flags: &[&str]) -> Result<PathBuf> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers").join(self.to_string());
        let executable = folder.join(&workload.name);
        let (source, copy) = (fs::read_to_string(&workload.twin)?, executable.with_extension("hs"));
        if executable.exists() && fs::read_to_string(&copy).is_ok_and(|built| built == source) {
            return Ok(executable);
        }
        eprintln!("building {} for {self}", workload.name);
        fs::create_dir_all(&folder)?;
        // MicroHs's cache saves compiling its library again, but it would also hand back the first
        // `Main` that it saw. So later twins take another name, and only read the cache.
        let (module, cache_flag) = match self {
            Self::MicroHs if folder.join(".mhscache").exists() => ("Twin", Some("-CR")),
            Self::MicroHs => ("Main", Some("-CW")),
            _ => ("Main", None),
        };
        let file = format!("{module}.hs");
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

fn is_on_path(tool: &str) -> bool {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|it| it.join(tool).is_file())
}
