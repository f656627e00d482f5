//! Two plain evaluators, against which the machine is tested.
//!
//! Each follows the big-step rules of the languages to the letter. [`substitution`] replaces a
//! variable when it is bound, and [`closure`] looks it up in an environment. Both share the rest:
//! values, thunks, arithmetic, limits, and turning values back into terms. They are built to be
//! read. Nothing is freed before a run ends, so the heap limit covers all that it ever allocates.

mod algebraic;
mod closure;
mod engine;
mod groups;
mod meter;
mod primitives;
mod proof;
mod read_back;
mod results;
mod substitution;
#[cfg(test)]
pub(crate) mod tests;
mod value;

use self::closure::Closure;
use self::engine::{Code, Engine, Heap};
pub(crate) use self::meter::Counts;
pub(crate) use self::primitives::{Computed, arithmetic, working_space};
pub(crate) use self::proof::{Judgement, Rule, Shown};
use self::results::Results;
use self::substitution::Expr;
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
use crate::runtime::output::Pending;
use crate::syntax::{Language, Rules, Store, Term};

/// How a variable gets its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Semantics {
    /// It is replaced when it is bound.
    Substitution,
    /// It is looked up when it is used.
    Closure,
}

/// Takes the parts of a result, and so decides how much of it is evaluated.
pub(crate) type Printer<'a, 'p> = &'p mut dyn FnMut(&mut dyn Pending<'a>) -> Result<()>;

/// What to prove.
pub(crate) struct Goal<'a, 'p> {
    pub term: &'a Term<'a>,
    /// Whether the functions that the term starts by defining are shown by their names.
    pub keeps_names: bool,
    /// With a printer, each part that it asks for gets a proof of its own.
    pub normal_form: Option<Printer<'a, 'p>>,
}

/// Evaluates as much of `term` as `print` asks for.
pub(crate) fn run<'a>(
    semantics: Semantics,
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    language: Language,
    rules: Rules,
    budget: &Budget,
    print: Printer<'a, '_>,
) -> (Result<()>, Counts) {
    fn run<'a: 'h, 'h, C: Code<'a, 'h>>(
        mut engine: Engine<'a, 'h, C>,
        term: &'a Term<'a>,
        print: Printer<'a, '_>,
    ) -> (Result<()>, Counts) {
        let outcome = C::load(&mut engine, term)
            .and_then(|program| print(&mut Results::new(&mut engine, program)));
        (outcome, engine.meter.counts)
    }

    let heap = Heap::default();
    match semantics {
        Semantics::Substitution => {
            run::<&Expr>(Engine::new(store, &heap, language, rules, budget), term, print)
        }
        Semantics::Closure => {
            run::<Closure>(Engine::new(store, &heap, language, rules, budget), term, print)
        }
    }
}

/// The proof that a term has a value, as far as it gets: each judgement, and then its premises.
pub(crate) fn derive<'a>(
    semantics: Semantics,
    store: &'a Store<'a>,
    goal: Goal<'a, '_>,
    language: Language,
    rules: Rules,
    budget: &Budget,
) -> (Result<()>, Vec<Judgement<'a>>) {
    let heap = Heap::default();
    match semantics {
        Semantics::Substitution => {
            Engine::<&Expr>::new(store, &heap, language, rules, budget).derive(goal)
        }
        Semantics::Closure => {
            Engine::<Closure>::new(store, &heap, language, rules, budget).derive(goal)
        }
    }
}
