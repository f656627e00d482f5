//! Programs that the optimiser's passes fire on keep their results.

use std::cell::{Cell, RefCell};

use proptest::prelude::*;

use super::check;
use super::generate::{Sample, idiomatic, idiomatic_lazy};
use super::machine::{Ending, run_prepared};
use crate::api::{Jit, Options};
use crate::compile::Pass;
use crate::syntax::Strategy as Evaluation;

pub(super) fn options(strategy: Evaluation, optimize: bool) -> Options {
    let (deep, max_steps) = (true, Some(2_000_000));
    Options { strategy, optimize, jit: Jit::Never, deep, max_steps, ..Options::default() }
}

fn run(Sample { language, source }: &Sample, options: &Options) -> Ending {
    run_prepared(*language, source, options, false, |_| {})
}

pub(super) fn programs() -> impl Strategy<Value = (Sample, Evaluation)> {
    let strategies =
        prop::sample::select(&[Evaluation::Strict, Evaluation::Lazy, Evaluation::Name][..]);
    prop_oneof![(idiomatic(), strategies), (idiomatic_lazy(), Just(Evaluation::Lazy))]
}

#[test]
fn every_pass_and_every_shape_of_node_fires_and_changes_no_result() {
    let rows = RefCell::new(Vec::new());
    let (fired, programs_run) = (RefCell::new(Vec::new()), Cell::new(0));
    check(
        300,
        (programs(), prop::bool::weighted(0.1)),
        |((sample, strategy), gc_stress), tally| {
            let plain = run(&sample, &options(strategy, false));
            let Some(expected) = tally.of(plain.value.ok()) else { return Ok(()) };
            let gc_stress = gc_stress && plain.statistics.reductions < 5000;
            // A step of bytecode can do less than one of the default machine.
            let max_steps = Some(10_000 + 10 * plain.statistics.reductions);
            let options = Options { gc_stress, max_steps, ..options(strategy, true) };
            let optimized = run(&sample, &options);
            prop_assert_eq!(optimized.value, Ok(expected));
            fired.borrow_mut().extend(optimized.passes);
            rows.borrow_mut().extend((3..=5).filter(|it| optimized.rows.contains(it)));
            programs_run.update(|count| count + 1);
            Ok(())
        },
    );
    for fields in 3..=5 {
        let count = rows.borrow().iter().filter(|&&it| it == fields).count();
        assert!(40 * count >= programs_run.get(), "only {count} programs had a row of {fields}");
    }
    for pass in Pass::ALL {
        let count = fired.borrow().iter().filter(|&&it| it == pass).count();
        assert!(40 * count >= programs_run.get(), "{pass:?} fired on only {count} programs");
    }
}
