//! The programs to time.
//!
//! One of the project's own is three files: the program, its Haskell twin `NAME.hs`, and their
//! answer `NAME.out`. It may also have an OCaml twin, `NAME.ml`. An outside program is a filter of bytes in binary lambda calculus.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::Result;

#[derive(Clone, Copy, ValueEnum)]
pub enum Set {
    Main,
    Realistic,
    Fresh,
    Untuned,
    Shapes,
    Large,
    Leaks,
    Startup,
}

/// Workloads that share their tables.
pub struct Suite {
    pub title: String,
    pub workloads: Vec<Workload>,
}

pub struct Workload {
    pub name: String,
    pub program: PathBuf,
    pub kind: Kind,
}

pub enum Kind {
    Twinned {
        twin: PathBuf,
        answer: String,
        is_lazy_only: bool,
    },
    /// It has no stored answer, so all who run it must agree.
    Filter {
        input: Option<PathBuf>,
    },
}

impl Set {
    fn suite(self) -> Result<Suite> {
        let (title, folder) = match self {
            Self::Main => ("Nine small programs", ""),
            Self::Realistic => ("Six realistic programs", "realistic"),
            Self::Fresh => ("Five larger programs", "fresh"),
            Self::Untuned => ("Programs that nothing was tuned for", "untuned"),
            Self::Shapes => ("Other shapes", "shapes"),
            Self::Large => ("Ten times the data", "large"),
            Self::Leaks => ("Leaks", "leaks"),
            Self::Startup => ("Start-up", "startup"),
        };
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(folder);
        let programs = programs_in(&folder, ["lp", "lat"])?;
        let workloads = programs.into_iter().map(Workload::twinned).collect::<Result<_>>()?;
        Ok(Suite { title: title.into(), workloads })
    }
}

impl Workload {
    fn twinned(program: PathBuf) -> Result<Self> {
        let read = |path: &Path| fs::read_to_string(path).map_err(|error| at(path, error));
        let kind = Kind::Twinned {
            twin: program.with_extension("hs"),
            answer: read(&program.with_extension("out"))?.trim().to_owned(),
            is_lazy_only: read(&program)?.contains("// Lazy only."),
        };
        Ok(Self { name: stem(&program), program, kind })
    }
}

/// Each `NAME.blc` or `NAME.blc8` is a suite, with a workload for each file in the folder `NAME`.
fn outside_suites(folder: &Path) -> Result<Vec<Suite>> {
    let programs = programs_in(folder, ["blc", "blc8"])?;
    if programs.is_empty() {
        return Err(at(folder, "there is no .blc or .blc8 file").into());
    }
    let suite = |program: PathBuf| {
        let workload = |input: Option<PathBuf>| Workload {
            name: input.as_deref().map_or_else(|| stem(&program), stem),
            program: program.clone(),
            kind: Kind::Filter { input },
        };
        let inputs = program.with_extension("");
        let workloads = match inputs.is_dir() {
            true => files_in(&inputs)?.into_iter().map(Some).map(workload).collect(),
            false => vec![workload(None)],
        };
        Ok(Suite { title: stem(&program), workloads })
    };
    programs.into_iter().map(suite).collect()
}

/// The suites asked for. If there are `names`, only the workloads that have them.
pub fn choose(sets: &[Set], outside: Option<&Path>, names: &[String]) -> Result<Vec<Suite>> {
    let sets = match (sets, outside, names) {
        ([], None, []) => &[Set::Main, Set::Realistic, Set::Startup],
        ([], None, _) => Set::value_variants(),
        _ => sets,
    };
    let mut suites = sets.iter().map(|set| set.suite()).collect::<Result<Vec<_>>>()?;
    suites.extend(outside.map(outside_suites).transpose()?.unwrap_or_default());
    for suite in &mut suites {
        suite.workloads.retain(|workload| names.is_empty() || names.contains(&workload.name));
    }
    suites.retain(|suite| !suite.workloads.is_empty());
    let workloads = || suites.iter().flat_map(|suite| &suite.workloads);
    match names.iter().find(|&name| !workloads().any(|it| it.name == *name)) {
        Some(name) => Err(format!("there is no workload named {name}").into()),
        None => Ok(suites),
    }
}

fn programs_in(folder: &Path, extensions: [&str; 2]) -> Result<Vec<PathBuf>> {
    let mut files = files_in(folder)?;
    files.retain(|file| file.extension().is_some_and(|it| extensions.iter().any(|&one| it == one)));
    Ok(files)
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).map_err(|error| at(folder, error))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.retain(|path| path.is_file());
    files.sort();
    Ok(files)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}

/// An error message about a file.
pub fn at(path: &Path, error: impl std::fmt::Display) -> String {
    format!("{}: {error}", path.display())
}
