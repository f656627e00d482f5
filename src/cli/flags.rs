//! The flags that several commands take.

use std::time::Duration;

use bytesize::ByteSize;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::interrupt;
use crate::api::{Engine, Jit, Options};
use crate::compile::Basis;
use crate::runtime::stream::Io;
use crate::syntax::Strategy;

/// Parses one of a few values by its name, without making clap a dependency of the library.
pub(super) fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    all: [T; N],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.map(name)).try_map(move |given| {
        all.into_iter()
            .find(|&value| name(value).eq_ignore_ascii_case(&given))
            .ok_or("unknown name")
    })
}

#[derive(Args)]
pub(super) struct StrategyFlag {
    /// When to evaluate: strict, lazy, name or native
    ///
    /// An argument or a field is evaluated once beforehand (strict), at most once (lazy), at each
    /// use (name), or as its language says (native, the default).
    #[arg(
        short,
        long,
        value_name = "NAME",
        hide_default_value = true,
        hide_possible_values = true
    )]
    #[arg(default_value = "native", value_parser = one_of(Strategy::ALL, Strategy::name))]
    pub strategy: Strategy,
}

#[derive(Args)]
pub(super) struct EngineFlag {
    /// The machine, or a reference evaluator by substitution or by closures
    #[arg(long, default_value = "graph", value_parser = one_of(Engine::ALL, Engine::name))]
    pub engine: Engine,
}

#[derive(Args)]
pub(super) struct IoFlag {
    /// Apply the program to standard input, as a list, and write the list that it gives
    #[arg(long, value_name = "UNIT", conflicts_with = "json", value_parser = one_of(Io::ALL, Io::name))]
    pub io: Option<Io>,
}

/// The one limit of a command that runs nothing.
#[derive(Args)]
pub(super) struct TimeoutFlag {
    /// Stop after this long, such as 5s, 200ms or 2min
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
}

#[derive(Args)]
pub(super) struct JitFlag {
    /// When to turn a function into machine code: once it is hot, before it first runs, or never
    #[arg(long, value_name = "WHEN", default_value = "auto", value_parser = one_of(Jit::ALL, Jit::name))]
    pub jit: Jit,
}

/// How a program is compiled.
#[derive(Args)]
pub(super) struct Compilation {
    /// The combinators: ski, turner or bulk
    ///
    /// These are S, K and I alone; Turner's; or Turner's with bulk combinators.
    #[arg(long, value_name = "NAME", hide_possible_values = true)]
    #[arg(default_value = "bulk", value_parser = one_of(Basis::ALL, Basis::name))]
    basis: Basis,
    /// Optimise the program, so that it does less work
    #[arg(short = 'O', long)]
    optimize: bool,
    #[command(flatten)]
    jit: JitFlag,
    /// List the machine code in /tmp/perf-PID.map, so that perf can name its functions
    #[arg(long)]
    perf_map: bool,
    /// Memoise each function of this name; may repeat
    #[arg(long, value_name = "NAME")]
    memo: Vec<String>,
    /// Check types first (lat always is)
    #[arg(long)]
    typed: bool,
}

impl Compilation {
    pub fn options(&self) -> Options {
        Options {
            basis: self.basis,
            optimize: self.optimize,
            jit: self.jit.jit,
            perf_map: self.perf_map,
            typed: self.typed,
            memo: self.memo.clone(),
            interrupt: Some(interrupt::flag()),
            ..Options::default()
        }
    }
}

/// How a program is compiled, run and printed, but for its strategy and engine.
#[derive(Args)]
pub(super) struct Evaluation {
    #[command(flatten)]
    compilation: Compilation,
    /// Collect and verify the heap at every step
    #[arg(long)]
    gc_stress: bool,

    /// Go on under lambdas, and print the normal form (lam and blc always do)
    #[arg(long)]
    normal: bool,
    /// Force the fields of ulc pairs
    #[arg(long)]
    deep: bool,
    /// Stop after N pairs or applications of the result
    ///
    /// Each part that is left out prints as `...`. This implies --deep.
    #[arg(long, value_name = "N", value_parser = count)]
    take: Option<u64>,
    /// Print each shared or cyclic pair once, with a name
    #[arg(long)]
    shared: bool,

    #[command(flatten)]
    limits: Limits,
}

#[derive(Args)]
pub(super) struct Limits {
    /// Stop after N steps, such as 1000000
    #[arg(long, value_name = "N", value_parser = count)]
    max_steps: Option<u64>,
    /// Stop when the run needs more, such as 64MiB
    ///
    /// This counts nodes, stacks, memo tables and large integers. The default is 4GiB, or half the
    /// memory available.
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_heap: Option<usize>,
    /// Stop after this long, such as 5s, 200ms or 2min
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
}

impl Limits {
    pub fn apply(&self, options: Options) -> Options {
        let &Self { max_steps, max_heap, timeout } = self;
        Options { max_steps, max_heap, timeout, ..options }
    }
}

impl Evaluation {
    pub fn options(&self, strategy: Strategy) -> Options {
        let &Self { gc_stress, normal, deep, take, shared, .. } = self;
        let compilation = self.compilation.options();
        self.limits.apply(Options {
            strategy,
            gc_stress,
            normal,
            deep,
            take,
            shared,
            ..compilation
        })
    }
}

pub(super) fn count(text: &str) -> Result<u64, &'static str> {
    text.replace('_', "").parse().map_err(|_| "expected a whole number, such as 1000000")
}

pub(super) fn size(text: &str) -> Result<usize, &'static str> {
    let size: ByteSize = text.parse().map_err(|_| "expected a size, such as 64MiB or 2GB")?;
    Ok(usize::try_from(size.0).unwrap_or(usize::MAX))
}

/// A bare number is of seconds.
pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    duration.ok_or("expected a time, such as 5s, 200ms or 2min")
}
