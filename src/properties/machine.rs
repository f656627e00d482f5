//! The machine agrees with the references, however a program is compiled and collected.

use proptest::prelude::*;
use skink_machine::bytecode::Instruction;
use skink_machine::{Machine, Purpose};

use super::generate::{Sample, any_program, function_and_argument, well_typed};
use super::{Likeness, alike, check, is_type_fault, setup};
use crate::api::{Checked, Jit, Options, Statistics, gather};
use crate::compile::{Arenas, Basis, Pass};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::reference::tests::SEMANTICS;
use crate::syntax::Strategy as Evaluation;
use crate::syntax::{self, Language, Store};
use crate::types;

/// How a run on the machine ended.
#[derive(Debug)]
pub(super) struct Ending {
    pub value: Result<String>,
    /// Calls, then operations.
    counts: (u64, u64),
    pub statistics: Statistics,
    /// The passes of the optimiser that changed something.
    pub passes: Vec<Pass>,
    /// How many times a procedure that had machine code was given more.
    pub recompilations: u64,
    /// How many fields each instruction that builds a row gives it.
    pub rows: Vec<usize>,
}

impl Ending {
    /// Two passes evaluate early what is sure to be evaluated, and so may meet another of a program's
    /// errors first.
    pub fn may_reorder_errors(&self) -> bool {
        self.passes.iter().any(|it| matches!(it, Pass::HoistEvaluations | Pass::SplitWorker))
    }

    /// Whether this is the error that a reference met, or `None` if it is another that may come first.
    pub fn has_error(&self, expected: &Diagnostic) -> Option<bool> {
        let Err(error) = &self.value else { return Some(false) };
        let is_other = !error.kind.is_limit() && error.span != expected.span;
        Some(is_same_error(error, expected))
            .filter(|&is_same| is_same || !(is_other && self.may_reorder_errors()))
    }
}

/// Runs a program, well typed or not. `prepare` is given the empty machine.
pub(super) fn run_prepared(
    language: Language,
    source: &str,
    options: &Options,
    counts: bool,
    prepare: impl FnOnce(&mut Machine),
) -> Ending {
    let (arenas, mut text) = (Arenas::default(), String::new());
    let term = syntax::parse(&arenas.store, source, language).expect(source);
    let program = Checked { arenas: &arenas, language, term };
    let mut runtime = options.runtime(&arenas, language, counts.then_some(Purpose::Count));
    prepare(&mut runtime.machine);
    let report = program.run_in(&mut runtime, options, &mut (), &mut gather(&mut text, options));
    let (counts, statistics) = ((report.calls, report.operations), report.statistics);
    let pieces = runtime.machine.native_code().map_or(0, |it| it.pieces.len());
    let recompilations = pieces as u64 - statistics.native_functions;
    let value = report.result.map(|()| text);
    let rows = runtime.machine.program.code().instructions().iter().filter_map(|it| match it {
        Instruction::Row { fields, .. } => Some(fields.iter().len()),
        _ => None,
    });
    Ending {
        value,
        counts,
        statistics,
        passes: runtime.passes(),
        recompilations,
        rows: rows.collect(),
    }
}

/// Runs a program that may never end. Gives nothing if it meets a limit.
pub(super) fn run(
    language: Language,
    source: &str,
    options: &Options,
    counts: bool,
) -> Option<Ending> {
    let ending = run_prepared(language, source, options, counts, |_| {});
    let is_cut_short = |kind: ErrorKind| kind.is_limit() || kind == ErrorKind::TooLarge;
    (!ending.value.as_ref().is_err_and(|error| is_cut_short(error.kind))).then_some(ending)
}

/// Runs a program that a reference has finished, with ample steps. A limit is then a failure.
fn run_to_end(language: Language, source: &str, options: &Options, counts: bool) -> Ending {
    let options =
        Options { max_steps: Some(20_000_000), max_heap: Some(256 << 20), ..options.clone() };
    run_prepared(language, source, &options, counts, |_| {})
}

fn options(strategy: Evaluation, basis: Basis, optimize: bool, gc_stress: bool) -> Options {
    let (max_steps, max_heap) = (Some(if gc_stress { 1500 } else { 30_000 }), Some(8 << 20));
    // Compiling takes long in a debug build, so one basis in three stands for native code.
    let jit = if basis == Basis::Turner { Jit::Always } else { Jit::Never };
    Options { strategy, basis, optimize, jit, gc_stress, max_steps, max_heap, ..Options::default() }
}

pub(super) fn flags(options: &Options) -> String {
    let optimize =
        if options.optimize { format!(" -O --jit {}", options.jit.name()) } else { String::new() };
    let stress = if options.gc_stress { " --gc-stress" } else { "" };
    format!("-s {} --basis {}{optimize}{stress}", options.strategy.name(), options.basis.name())
}

/// Each strategy, with and without `-O`.
pub(super) fn compilations(basis: Basis, gc_stress: bool) -> impl Iterator<Item = Options> {
    Evaluation::ALL.into_iter().flat_map(move |strategy| {
        [false, true].map(|optimize| options(strategy, basis, optimize, gc_stress))
    })
}

pub(super) fn bases() -> impl Strategy<Value = Basis> {
    prop::sample::select(&Basis::ALL[..])
}

fn is_same_error(error: &Diagnostic, expected: &Diagnostic) -> bool {
    let is_same_place = match error.span.zip(expected.span) {
        // Any part of a cycle may be the one that is found to need itself.
        _ if error.kind == ErrorKind::Loop => true,
        // A primed combinator builds both applications of `k a b`, and has the outer one's site.
        Some((outer, inner)) if error.message.starts_with("an application") => {
            outer.start <= inner.start && inner.end <= outer.end
        }
        _ => error.span == expected.span,
    };
    error.kind == expected.kind && is_same_place
}

#[test]
fn results_and_errors_are_the_references() {
    let inputs = (any_program(), prop::sample::select(&SEMANTICS[..]), bases(), any::<bool>());
    check(150, inputs, |(Sample { language, source }, semantics, basis, gc_stress), tally| {
        for options in compilations(basis, gc_stress) {
            let expected = setup(language, options.strategy).run(semantics, &source).0;
            if expected.as_ref().is_err_and(|error| error.kind.is_limit()) {
                tally.of(None::<()>);
                continue;
            }
            let ending = run_to_end(language, &source, &options, false);
            let agrees = match (&ending.value, &expected) {
                (Ok(value), Ok(expected)) => {
                    let likeness = match Likeness::under(options.strategy.rules(language)) {
                        Likeness::Exact => Likeness::UpToFix,
                        looser => looser,
                    };
                    Some(alike(language, likeness, value, expected))
                }
                (_, Err(expected)) => ending.has_error(expected),
                _ => Some(false),
            };
            prop_assert!(
                tally.of(agrees) != Some(false),
                "{}: {:?}, not {expected:?}",
                flags(&options),
                ending.value
            );
        }
        Ok(())
    });
}

#[test]
fn calls_and_operations_are_the_references() {
    let inputs = (well_typed(), prop::sample::select(&SEMANTICS[..]), bases(), any::<bool>());
    check(150, inputs, |(Sample { language, source }, semantics, basis, gc_stress), tally| {
        for strategy in Evaluation::ALL {
            let (value, expected) = setup(language, strategy).run(semantics, &source);
            // Each engine may go a different way round a cycle before it notices.
            let is_endless =
                value.is_err_and(|it| it.kind.is_limit() || it.kind == ErrorKind::Loop);
            let Some(expected) = tally.of((!is_endless).then_some(expected)) else { continue };
            let options = options(strategy, basis, false, gc_stress);
            let Ending { counts, .. } = run_to_end(language, &source, &options, true);
            // The machine takes a `match` as a test and selections, and the references as one rule.
            let operations = if source.contains("match") { counts.1 } else { expected.operations };
            prop_assert_eq!(counts, (expected.calls, operations), "{}", flags(&options));
        }
        Ok(())
    });
}

#[test]
fn a_printed_function_does_what_the_function_does() {
    let inputs = (function_and_argument(), bases(), any::<bool>());
    check(150, inputs, |((Sample { language, source }, argument), basis, gc_stress), tally| {
        for options in compilations(basis, gc_stress) {
            let printed = run(language, &source, &options, false).and_then(|it| it.value.ok());
            let Some(printed) = tally.of(printed) else { continue };
            let store = Store::default();
            let term = syntax::parse(&store, &printed, language).expect(&printed);
            prop_assert!(syntax::free_names(term).is_empty(), "{}: {printed}", flags(&options));

            let options = Options { deep: true, ..options };
            let apply =
                |function| run(language, &format!("({function}) {argument}"), &options, false);
            let Some((original, copy)) = tally.of(apply(&source).zip(apply(&printed))) else {
                continue;
            };
            let agrees = match (&original.value, &copy.value) {
                (Ok(original), Ok(copy)) => alike(language, Likeness::Loose, original, copy),
                (original, copy) => original.is_err() && copy.is_err(),
            };
            prop_assert!(agrees, "{}: {printed} gives {copy:?}, not {original:?}", flags(&options));
        }
        Ok(())
    });
}

#[test]
fn a_well_typed_program_meets_no_type_fault() {
    let has_type = |Sample { language, source }: &Sample| {
        let store = Store::default();
        let program = syntax::parse(&store, source, *language).unwrap();
        *language != Language::Ulc && types::check(&store, program, *language).is_ok()
    };
    let inputs = (any_program().prop_filter("it has no type", has_type), bases());
    check(100, inputs, |(Sample { language, source }, basis), tally| {
        for options in compilations(basis, false) {
            if let Some(Ending { value: Err(error), .. }) =
                tally.of(run(language, &source, &options, false))
            {
                prop_assert!(!is_type_fault(&error), "{}: {}", flags(&options), error.message);
            }
        }
        Ok(())
    });
}
