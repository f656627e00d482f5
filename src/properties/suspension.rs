//! A run that is stopped at any steps, and made to go on, gives what an unbroken one does.

use proptest::prelude::*;
use skink_machine::{Machine, Scope};

use super::check;
use super::generate::{Sample, any_program};
use super::machine::{bases, compilations, flags};
use crate::api::{Jit, Options};
use crate::compile::{Arenas, Sources};
use crate::diagnostic::{ErrorKind, Result};
use crate::runtime::Observer;
use crate::runtime::output::Printer;
use crate::runtime::stream::{Io, Pipes, Streams};
use crate::syntax::{self, Language, Strategy as Evaluation};

/// Collects whenever a limit stops the run, to free whatever the stopped state does not hold.
struct Collector;

impl Observer for Collector {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, is_last: bool) -> Result<u64> {
        if is_last {
            machine.collect(Scope::Major);
        }
        Ok(u64::MAX)
    }
}

/// What a run wrote and the error that ended it, given these steps at a time. `None` if it was cut short.
fn output(
    language: Language,
    source: &str,
    options: &Options,
    slices: &[u64],
) -> Option<(Vec<u8>, Option<String>)> {
    let (arenas, budget, mut out) = (Arenas::default(), options.budget(), Vec::new());
    let term = syntax::parse(&arenas.store, source, language).expect(source);
    let mut runtime = options.runtime(&arenas, language, None);
    let graph = runtime.load(term).ok()?;
    let in_slices = |go_on: &mut dyn FnMut(u64) -> Result<()>| {
        let mut left = budget.max_steps;
        slices.iter().cycle().find_map(|&steps| match (go_on(steps), left.checked_sub(steps)) {
            (Err(error), Some(rest)) if error.kind == ErrorKind::StepLimit && rest > 0 => {
                left = rest;
                None
            }
            (outcome, _) => Some(outcome.err()),
        })
    };
    let mut collector = Collector;
    let error = if options.io.is_some() {
        let streams = Streams { input: &mut &b"Skink"[..], output: &mut out };
        let mut filter = runtime
            .filter(graph, Pipes::new(streams, Vec::new()), None, &budget, &mut collector)
            .unwrap();
        in_slices(&mut |steps| {
            filter.results.allow_steps(steps);
            filter.run()
        })
    } else {
        let mut results = runtime.results(&budget, &mut collector);
        results.push(graph);
        let sink = &mut |piece: &str| {
            out.extend(piece.bytes());
            Ok(())
        };
        let layout = options.layout(language);
        let mut printer = Printer::new(&arenas.store, language, layout, &mut results, sink);
        in_slices(&mut |steps| {
            results.allow_steps(steps);
            printer.run(&mut results)
        })
    }?;
    let is_cut_short =
        error.as_ref().is_some_and(|it| it.kind.is_limit() || it.kind == ErrorKind::TooLarge);
    (!is_cut_short).then(|| (out, error.map(|it| format!("{:?} at {:?}", it.kind, it.span))))
}

fn slices() -> impl Strategy<Value = Vec<u64>> {
    prop::collection::vec(prop_oneof![1..4_u64, 1..200_u64], 1..6)
}

#[test]
fn a_printed_result_is_the_same() {
    let layouts = (any::<[bool; 2]>(), prop::option::of(0..40_u64));
    let inputs = (any_program(), bases(), layouts, slices());
    check(
        100,
        inputs,
        |(Sample { language, source }, basis, ([shared, normal], take), slices), tally| {
            for options in compilations(basis, false) {
                let options = Options { shared, normal, take, max_steps: Some(5000), ..options };
                let whole = output(language, &source, &options, &[5000]);
                let Some(whole) = tally.of(whole) else { continue };
                let options = Options { max_steps: Some(20_000), ..options };
                let sliced = output(language, &source, &options, &slices);
                prop_assert_eq!(sliced, Some(whole), "{}", flags(&options));
            }
            Ok(())
        },
    );
}

/// Each has what it makes of the input `Skink`.
pub(super) fn filters() -> [(Language, String, [u8; 5]); 3] {
    let copy =
        r"let nil = \x. \y. y; copy = \l. l (\h. \t. \u. \z. z (inner h) (copy t)) nil in copy";
    let flip = r"let nil = \x. \y. y; inner = \l. l (\h. \t. \u. \z. \w. z (\a. \b. h b a) (inner t) ((\v. v) w)) nil in";
    let up = "fun up with l = if isnil l then -1 @ Nil else (!l + 1) @ up (#l) in up";
    let trees = "let rec c = |t. if t then nil else (c (< t).c (> t)) in c";
    [
        (Language::Lp, up.into(), *b"Tljol"),
        (Language::Lat, trees.into(), *b"Skink"),
        (Language::Lam, format!("{flip} {copy}"), b"Skink".map(|byte| !byte)),
    ]
}

#[test]
fn a_stream_is_the_same() {
    check(10, (bases(), slices()), |(basis, slices), tally| {
        for &(language, ref source, ref expected) in &filters() {
            for options in compilations(basis, false)
                .filter(|it| it.strategy != Evaluation::Strict || language != Language::Lam)
            {
                let options = Options { io: Some(Io::Bytes), max_steps: Some(1 << 20), ..options };
                let whole = output(language, source, &options, &[1 << 20]);
                prop_assert_eq!(&tally.of(whole.as_ref()).unwrap().0, expected);
                prop_assert_eq!(
                    output(language, source, &options, &slices),
                    whole,
                    "{}",
                    flags(&options)
                );
            }
        }
        Ok(())
    });
}

#[test]
fn a_deep_recursion_goes_on_in_every_tier() {
    let source = "fun d with n = if n then 1 + d (n - 1) else 0 in d 300000";
    for (optimize, jit) in
        [false, true].into_iter().flat_map(|it| [(it, Jit::Never), (it, Jit::Always)])
    {
        let options = Options { optimize, jit, ..Options::default() };
        assert_eq!(
            output(Language::Lp, source, &options, &[50_001]),
            Some((b"300000".to_vec(), None))
        );
    }
}

#[test]
fn the_text_of_a_function_goes_on_where_it_stopped() {
    let source = "fun t with n = if n then let f = t (n - 1) in lambda x. f (f x) else lambda x. x in 1 @ t 15 @ 2";
    let run = |max_steps| {
        let options = Options { max_steps: Some(max_steps), ..Options::default() };
        let (arenas, budget, mut text, mut observer) =
            (Arenas::default(), options.budget(), String::new(), ());
        let mut runtime = options.runtime(&arenas, Language::Lp, None);
        let graph = runtime.load(syntax::parse(&arenas.store, source, Language::Lp).unwrap());
        let mut results = runtime.results(&budget, &mut observer);
        results.push(graph.unwrap());
        let sink = &mut |piece: &str| {
            text.push_str(piece);
            Ok(())
        };
        let mut printer =
            Printer::new(&arenas.store, Language::Lp, Default::default(), &mut results, sink);
        let stops = (0..100).position(|_| printer.run(&mut results).is_ok());
        (stops, text)
    };
    let ((stops, text), (no_stops, expected)) = (run(1000), run(u64::MAX));
    assert!(stops > Some(3) && no_stops == Some(0) && text == expected);
}
