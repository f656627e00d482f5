//! Drawing the heap and watching calls leave a program's meaning as it is.

use super::generate::{Sample, any_program, idiomatic};
use super::{Likeness, alike, check, setup};
use crate::api::{Checked, Options, gather};
use crate::compile::{Arenas, Basis, Sources};
use crate::diagnostic::{ErrorKind, Result};
use crate::observe::trace::{Journal, Request, View, trace};
use crate::reference::Semantics::Closure;
use crate::runtime::{Observer, WatchedCall};
use crate::syntax::{Definition, Source, Strategy};
use proptest::prelude::{prop_assert, prop_assert_eq};
use skink_machine::Machine;

#[test]
fn steps_on_a_heap_end_where_big_steps_do() {
    check(200, any_program(), |Sample { language, source }, tally| {
        for strategy in Strategy::ALL {
            let (arenas, text) = (Arenas::default(), Source::new("test", &source).unwrap());
            let term = text.parse(&arenas.store, language).unwrap();
            let program = Checked { arenas: &arenas, language, term };
            let options = Options { strategy, max_heap: Some(16 << 20), ..Options::default() };
            let out = &mut |_: &str| Ok(());
            let mut journal = Journal::of_text(out);
            let request =
                Request { view: View::Heap, from: 150, steps: Some(0), ..Request::default() };
            let ending = trace(&program, &options, request, &mut journal, None);
            let ends = |it: &Result<String>| !it.as_ref().is_err_and(|it| it.kind.is_limit());
            let stepped = ending.map(|_| journal.value).transpose().filter(ends);
            let expected = Some(setup(language, strategy).run(Closure, &source).0).filter(ends);
            match tally.of(stepped.zip(expected)) {
                None => {}
                Some((Ok(found), Ok(value))) => prop_assert!(
                    alike(language, Likeness::Loose, &found, &value),
                    "{strategy:?}: {found} and {value}"
                ),
                Some((Err(found), Err(error))) => prop_assert_eq!(found.kind, error.kind),
                different => prop_assert!(false, "{strategy:?}: {different:?}"),
            }
        }
        Ok(())
    });
}

/// The lines of a watched run.
#[derive(Default)]
struct Lines(Vec<String>);

impl Observer for Lines {
    fn observe(&mut self, _: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        Ok(u64::MAX)
    }

    fn returned(&mut self, call: WatchedCall) {
        self.0.push(call.line(60));
    }
}

/// Runs a program, with all its functions watched or with none.
fn run(sample: &Sample, options: &Options, is_watched: bool) -> (Result<String>, Vec<String>) {
    let (arenas, text) = (Arenas::default(), Source::new("test", &sample.source).unwrap());
    let term = text.parse(&arenas.store, sample.language).unwrap();
    let (mut options, mut unvisited) = (options.clone(), vec![term]);
    while let (Some(term), true) = (unvisited.pop(), is_watched) {
        let bindings = Definition::of(term).into_iter().flat_map(|(it, _)| it.bindings);
        options.watch.extend(bindings.map(|(binder, _)| arenas.store.spelling(binder.name)));
        unvisited.extend(term.children().map(|(_, child)| child));
    }
    let (mut value, mut lines) = (String::new(), Lines::default());
    let program = Checked { arenas: &arenas, language: sample.language, term };
    let report = program.run(&options, None, &mut lines, &mut gather(&mut value, &options));
    (report.result.map(|()| value), lines.0)
}

#[test]
fn watching_changes_no_result() {
    check(80, any_program(), |sample, tally| {
        for (strategy, optimize) in
            Strategy::ALL.into_iter().flat_map(|it| [(it, false), (it, true)])
        {
            let options =
                Options { strategy, optimize, max_steps: Some(5000), ..Options::default() };
            let outcome = |is_watched| match run(&sample, &options, is_watched).0 {
                Err(error) if error.kind.is_limit() || error.kind == ErrorKind::Loop => None,
                result => Some(result.map_err(|error| error.kind)),
            };
            match tally.of(outcome(false).zip(outcome(true))) {
                Some((Ok(plain), Ok(watched))) => {
                    let likeness = Likeness::under(strategy.rules(sample.language));
                    let is_alike = alike(sample.language, likeness, &plain, &watched);
                    prop_assert!(is_alike, "{strategy:?} {optimize}: {plain} and {watched}");
                }
                Some((plain, watched)) => prop_assert_eq!(plain, watched),
                None => {}
            }
        }
        Ok(())
    });
}

#[test]
fn strict_calls_are_watched_alike_however_they_are_compiled() {
    check(40, idiomatic(), |sample, tally| {
        let strict = Options { strategy: Strategy::Strict, ..Options::default() };
        let (value, lines) =
            run(&sample, &Options { basis: Basis::Turner, ..strict.clone() }, true);
        if tally.of(lines.first()).is_some() {
            prop_assert!(lines.iter().all(|line| line.chars().count() <= 60));
            for optimize in [false, true] {
                let found = run(&sample, &Options { optimize, ..strict.clone() }, true);
                prop_assert_eq!((&found.0, &found.1), (&value, &lines), "-O is {}", optimize);
            }
        }
        Ok(())
    });
}
