//! Turns the native tier on, and tells `perf` the names of its code.

use std::fs::File;
use std::io::Write;

use skink_machine::{Machine, Site, Tiering};

use crate::compile::{Recipe, Sources};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};

/// When a function is turned into machine code. Results and step counts are the same in every case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Jit {
    /// Once the function has run often.
    #[default]
    Auto,
    /// Before it first runs.
    Always,
    /// Not at all: every function stays bytecode.
    Never,
}

impl Jit {
    pub(crate) const ALL: [Self; 3] = [Self::Auto, Self::Always, Self::Never];

    /// The name that `--jit` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Always => "always",
            Self::Never => "never",
        }
    }
}

/// Compiling a procedure takes about as long as interpreting it a few thousand times, but another
/// thread does it. A run that ends within a millisecond or two never starts that thread.
const WHEN_HOT: Tiering = Tiering { calls: 1000, steps: 100_000, waits: false };

/// Plans of the pure λ-calculus mostly call unknown functions, so machine code gains them only a tenth.
/// That is worth the compiler's few megabytes only in a run of some seconds.
const WHEN_LONG: Tiering = Tiering { steps: 200_000_000, ..WHEN_HOT };

pub(crate) fn tiering(jit: Jit, recipe: Recipe) -> Option<Tiering> {
    match jit {
        Jit::Auto if recipe.language.is_pure() && !recipe.optimize => Some(WHEN_LONG),
        Jit::Auto => Some(WHEN_HOT),
        Jit::Always => Some(Tiering { calls: 0, steps: 0, waits: true }),
        Jit::Never => None,
    }
}

#[expect(unsafe_code, reason = "machine code trusts the compiler's bytecode")]
pub(crate) fn enable(machine: &mut Machine, tiering: Tiering) {
    // SAFETY: all bytecode comes from `compile::emit` or the planner, and the runtime holds every word that it needs
    // across a collection. The generated programs test both, with the interpreter's checks on.
    unsafe { machine.enable_native_code(tiering) }
}

/// The file in which `perf` looks for the names of a process's generated code.
#[derive(Default)]
pub(super) struct PerfMap {
    written: usize,
}

impl PerfMap {
    /// Adds the code that is new since the last call.
    pub fn update(&mut self, machine: &Machine, sources: &Sources) -> Result<()> {
        let new =
            machine.native_code().and_then(|it| it.pieces.get(self.written..)).unwrap_or_default();
        if new.is_empty() {
            return Ok(());
        }
        self.written += new.len();
        let lines = new.iter().map(|(procedure, addresses)| {
            let name = match machine
                .program
                .code()
                .site(machine.program.code().addresses(*procedure).start)
            {
                Site(0) => "routine".into(),
                site => sources.owner_name(site),
            };
            format!("{:x} {:x} skink:{name}#{}\n", addresses.start, addresses.len(), procedure.0)
        });
        let path = format!("/tmp/perf-{}.map", std::process::id());
        let file = File::options().create(true).append(true).open(&path);
        let written =
            file.and_then(|mut file| file.write_all(lines.collect::<String>().as_bytes()));
        written.map_err(|error| {
            Diagnostic::new(ErrorKind::Io, format!("cannot write `{path}`: {error}"))
        })
    }
}
