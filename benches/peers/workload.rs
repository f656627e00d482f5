//! A workload is three files: a program, its twin `NAME.hs`, and their answer `NAME.out`.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::Result;

#[derive(Clone, Copy, ValueEnum)]
pub enum Set {
    Main,
    Shapes,
    Large,
    Startup,
}

pub struct Workload {
    pub name: String,
    pub program: PathBuf,
    pub twin: PathBuf,
    pub answer: String,
    pub is_lazy_only: bool,
}

impl Set {
    pub fn title(self) -> &'static str {
        match self {
            Self::Main => "The main workloads",
            Self::Shapes => "Other shapes",
            Self::Large => "Ten times the data",
            Self::Startup => "Start-up",
        }
    }

    fn workloads(self) -> Result<Vec<Workload>> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(match self {
            Self::Main => "benches/workloads",
            Self::Shapes => "benches/workloads/shapes",
            Self::Large => "benches/workloads/large",
            Self::Startup => "benches/workloads/startup",
        });
        let mut workloads = Vec::new();
        for entry in fs::read_dir(folder)? {
            let program = entry?.path();
            if program.extension().is_some_and(|it| it == "lp" || it == "lat") {
                workloads.push(Workload::read(program)?);
            }
        }
        workloads.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(workloads)
    }
}

impl Workload {
    fn read(program: PathBuf) -> Result<Self> {
        let read = |path: &Path| {
            fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))
        };
        Ok(Self {
            name: program.file_stem().unwrap_or_default().display().to_string(),
            twin: program.with_extension("hs"),
            answer: read(&program.with_extension("out"))?.trim().to_owned(),
            is_lazy_only: read(&program)?.contains("// Lazy only."),
            program,
        })
    }
}

/// The named workloads, or else those of the given sets, grouped by set.
pub fn choose(sets: &[Set], names: &[String]) -> Result<Vec<(Set, Vec<Workload>)>> {
    let sets = match (sets, names) {
        ([], []) => &[Set::Main, Set::Startup],
        ([], _) => Set::value_variants(),
        _ => sets,
    };
    let mut chosen = Vec::new();
    for &set in sets {
        let mut workloads = set.workloads()?;
        workloads.retain(|workload| names.is_empty() || names.contains(&workload.name));
        if !workloads.is_empty() {
            chosen.push((set, workloads));
        }
    }
    let is_found = |name: &String| chosen.iter().flat_map(|it| &it.1).any(|it| it.name == *name);
    match names.iter().find(|name| !is_found(name)) {
        Some(name) => Err(format!("there is no workload named {name}").into()),
        None => Ok(chosen),
    }
}
