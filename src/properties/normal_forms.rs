//! The machine, both references and the small steps reach the same normal form.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{TestCaseResult, TestRunner};

use super::generate::{Sample, any_program, pure_program};
use super::machine::run_prepared;
use super::{check, config, setup};
use crate::api::Options;
use crate::compile::Basis;
use crate::diagnostic::Result;
use crate::observe::trace;
use crate::reference::Semantics::{self, Closure, Substitution};
use crate::runtime::output::Layout;
use crate::syntax::Strategy as Evaluation;
use crate::syntax::{self, Language, Store};

const STRATEGIES: [Evaluation; 3] = [Evaluation::Strict, Evaluation::Lazy, Evaluation::Name];

fn by_reference(sample: &Sample, strategy: Evaluation, semantics: Semantics) -> Result<String> {
    let mut setup = setup(sample.language, strategy);
    setup.layout = Layout { normal: true, ..Layout::default() };
    setup.run(semantics, &sample.source).0
}

fn is_same_term(language: Language, left: &str, right: &str) -> bool {
    let store = Store::default();
    let parse = |text| syntax::parse(&store, text, language).expect(text);
    syntax::alpha_equivalent(parse(left), parse(right))
}

/// Holds `agrees` to each outcome of the closure reference that is not a limit. Most outcomes must
/// be normal forms, and `agrees` must not give up on many.
fn for_each_outcome(
    cases: u32,
    agrees: impl Fn(&Sample, Evaluation, Basis, &Result<String>) -> Option<TestCaseResult>,
) {
    let (runs, normal_forms) = (Cell::new(0), Cell::new(0));
    let samples = prop_oneof![2 => pure_program(), 1 => any_program()];
    let inputs = (samples, prop::sample::select(&Basis::ALL[..]));
    let outcome = TestRunner::new(config(cases)).run(&inputs, |(sample, basis)| {
        for strategy in STRATEGIES {
            runs.update(|runs| runs + 1);
            let expected = by_reference(&sample, strategy, Closure);
            if !expected.as_ref().is_err_and(|error| error.kind.is_limit())
                && let Some(verdict) = agrees(&sample, strategy, basis, &expected)
            {
                verdict?;
                normal_forms.update(|count| count + u32::from(expected.is_ok()));
            }
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(2 * normal_forms.get() > runs.get(), "only {normal_forms:?} of {runs:?}");
}

#[test]
fn the_references_agree() {
    for_each_outcome(400, |sample, strategy, _, expected| {
        let found = by_reference(sample, strategy, Substitution);
        let is_cut_short = found.as_ref().is_err_and(|error| error.kind.is_limit());
        (!is_cut_short).then(|| {
            prop_assert_eq!(&found, expected, "{:?}", strategy);
            Ok(())
        })
    });
}

/// The machine has ample steps for whatever a reference finishes, so a limit there is a failure.
#[test]
fn the_machine_agrees() {
    for_each_outcome(250, |sample, strategy, basis, expected| {
        let ways = [(false, false), (false, true), (true, false)];
        Some(ways.into_iter().try_for_each(|(optimize, gc_stress)| {
            let (normal, max_steps) = (true, Some(5_000_000));
            let options = Options {
                strategy,
                basis,
                optimize,
                gc_stress,
                normal,
                max_steps,
                ..Options::default()
            };
            let ending = run_prepared(sample.language, &sample.source, &options, false, |_| {});
            let found = &ending.value;
            let agrees = match (found, expected) {
                (Ok(found), Ok(expected)) => found == expected,
                (Err(_), Err(expected)) if optimize => ending.has_error(expected) != Some(false),
                (Err(found), Err(expected)) => found.kind == expected.kind,
                _ => false,
            };
            prop_assert!(
                agrees,
                "{strategy:?} {basis:?} -O={optimize}: {found:?}, not {expected:?}"
            );
            Ok(())
        }))
    });
}

#[test]
fn small_steps_agree_with_and_without_names() {
    for keeps_names in [false, true] {
        for_each_outcome(300, |&Sample { language, ref source }, strategy, _, expected| {
            let (store, rules) = (Store::default(), strategy.rules(language));
            let program = syntax::parse(&store, source, language).unwrap();
            let (deep, normal, bound, width) = (true, true, 200, 80);
            let settings = trace::Settings {
                language,
                rules,
                deep,
                normal,
                keeps_names,
                take: None,
                bound,
                width,
            };
            let found = trace::normal_form(&store, program, settings, 1000)?;
            let found = found.map(|term| syntax::print(&store, term, language));
            let agrees = match (&found, expected) {
                (Ok(found), Ok(expected)) => is_same_term(language, found, expected),
                (Err(found), Err(expected)) => found.kind == expected.kind,
                _ => false,
            };
            let complaint = || format!("{strategy:?}: {found:?}, not {expected:?}");
            Some(if agrees { Ok(()) } else { Err(TestCaseError::fail(complaint())) })
        });
    }
}

/// Files of definitions heed indentation. A text that is a term without that must stay the same term.
#[test]
fn a_term_means_the_same_in_any_layout() {
    let blanks = prop::sample::select(&[" ", "\n", "\n  ", "\n\n\t", " -- a = b;\n"][..]);
    check(
        300,
        (pure_program(), prop::collection::vec(blanks, 1..20)),
        |(sample, blanks), tally| {
            let text = format!("let one = \\x x; two = one one; in {}", sample.source);
            let spread: String = text
                .split(' ')
                .zip(blanks.iter().cycle())
                .flat_map(|(word, blank)| [word, blank])
                .collect();
            let store = Store::default();
            let [flat, spread] =
                [&text, &spread].map(|it| syntax::parse(&store, it, Language::Lam).unwrap());
            prop_assert_eq!(tally.of(Some(syntax::alpha_equivalent(flat, spread))), Some(true));
            Ok(())
        },
    );
}
