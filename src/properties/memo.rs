//! A memoised program gives what the same program with `!` gives, however often it is collected.

use std::cell::Cell;

use proptest::prelude::*;
use skink_machine::{Machine, Scope};

use super::generate::{Sample, well_typed};
use super::machine::{bases, flags};
use super::optimizer::programs;
use super::{Likeness, alike, check, setup};
use crate::api::{Checked, Jit, Options, Statistics, gather};
use crate::compile::{Arenas, Sources};
use crate::diagnostic::Result;
use crate::reference::Semantics;
use crate::runtime::Observer;
use crate::syntax::{self, Language, Memoizer, Store, Strategy as Evaluation};

/// The functions of the generated programs that take only data, and then those that take functions too.
const FIRST_ORDER: &str = "go ping pong range take nth from keep skip work up down first rest pair";
const OTHERS: &str = "f g x y x0 map filter foldl foldr zipWith times iterate compose partition";

/// Collects every so many steps. Unlike `gc_stress` this reuses a slot with its old key.
struct Collector(u64);

impl Observer for Collector {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        let is_major = machine.collections().is_multiple_of(5);
        machine.collect(if is_major { Scope::Major } else { Scope::Minor });
        Ok(self.0.max(machine.heap.survivor_count() as u64 / 64))
    }
}

fn names(lists: &[&str]) -> Vec<String> {
    lists.iter().flat_map(|it| it.split(' ')).map(String::from).collect()
}

/// The result, and the counts. `None` if the run met a limit.
fn run(
    Sample { language, source }: &Sample,
    options: &Options,
    gap: u64,
) -> Option<(Result<String>, Statistics)> {
    let (arenas, mut text) = (Arenas::default(), String::new());
    let term = syntax::parse(&arenas.store, source, *language).expect(source);
    let term = Memoizer::new(&arenas.store, &options.memo).term(term);
    let program = Checked { arenas: &arenas, language: *language, term };
    let report = program.run(options, None, &mut Collector(gap), &mut gather(&mut text, options));
    let is_cut_short = report.result.as_ref().is_err_and(|error| error.kind.is_limit());
    (!is_cut_short).then(|| (report.result.map(|()| text), report.statistics))
}

/// The program with `!` in place of `memo`, which is how it prints.
fn with_strict_binders(language: Language, source: &str, names: &[String]) -> String {
    let store = Store::default();
    let term = Memoizer::new(&store, names).term(syntax::parse(&store, source, language).unwrap());
    syntax::print(&store, term, language)
}

#[test]
fn results_are_those_of_strict_binders_on_the_references() {
    let others = (well_typed(), prop::sample::select(&Evaluation::ALL[..]));
    let ways = (bases(), prop::bool::weighted(0.3), 1..30_u64);
    let (memo, misses) = (names(&[FIRST_ORDER, OTHERS]), Cell::new(0));
    check(
        200,
        (prop_oneof![programs(), others], ways),
        |((sample, strategy), (basis, gc_stress, gap)), tally| {
            let Sample { language, source } = &sample;
            let mut reference = setup(*language, strategy);
            reference.budget.max_steps = 30_000;
            let expected =
                reference.run(Semantics::Closure, &with_strict_binders(*language, source, &memo)).0;
            let Some(expected) = tally.of(expected.ok()) else { return Ok(()) };
            for (optimize, jit) in
                [(false, Jit::Never), (true, Jit::Never), (gap % 2 == 0, Jit::Always)]
            {
                let (memo, max_steps) =
                    (memo.clone(), Some(if gc_stress { 3000 } else { 3_000_000 }));
                let options = Options {
                    strategy,
                    basis,
                    optimize,
                    jit,
                    gc_stress,
                    memo,
                    max_steps,
                    ..Options::default()
                };
                let Some((value, statistics)) = tally.of(run(&sample, &options, gap)) else {
                    continue;
                };
                let agrees =
                    value.as_ref().is_ok_and(|it| alike(*language, Likeness::Loose, it, &expected));
                prop_assert!(agrees, "{}: {value:?}, not {expected}", flags(&options));
                misses.update(|count| count + statistics.memo_misses);
            }
            Ok(())
        },
    );
    assert!(misses.get() > 1000);
}

#[test]
fn hits_on_data_depend_on_neither_the_code_nor_the_collector() {
    let hits = Cell::new(0);
    check(200, (programs(), bases(), 1..30_u64), |((sample, strategy), basis, gap), tally| {
        let (memo, max_steps) = (names(&[FIRST_ORDER]), Some(300_000));
        let plain = Options { strategy, memo, max_steps, jit: Jit::Never, ..Options::default() };
        let counts = |options: &Options, gap| {
            let (value, statistics) = run(&sample, options, gap)?;
            Some((value.ok()?, statistics.memo_hits, statistics.memo_misses))
        };
        let Some(expected) = tally.of(counts(&plain, u64::MAX)) else { return Ok(()) };
        hits.update(|count| count + expected.1);
        for optimize in [false, true] {
            let options = Options { basis, optimize, max_steps: None, ..plain.clone() };
            prop_assert_eq!(counts(&options, gap), Some(expected.clone()), "{}", flags(&options));
        }
        Ok(())
    });
    assert!(hits.get() > 100);
}
