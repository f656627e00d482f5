//! Shows an evaluation: as small steps on terms, as a big-step proof tree, or as the machine's own
//! steps on its graph.

mod cells;
mod definitions;
mod derivation;
pub(crate) mod graph;
mod journal;
mod line;
mod rule_names;
mod search;
mod small_step;
mod steps;
#[cfg(test)]
mod tests;
mod tree;

use self::graph::Slide;
pub(crate) use self::journal::Journal;
#[cfg(test)]
pub(crate) use self::small_step::normal_form;
use crate::api::{Checked, Engine, Options};
use crate::diagnostic::Result;
use crate::observe::chart::counted;
use crate::reference::Semantics;
use crate::syntax::{Language, Rules};

/// What a step is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum View {
    /// A small step on a term.
    #[default]
    Terms,
    /// A judgement of a big-step proof.
    Derivation,
    /// A rule of the machine.
    Graph,
}

impl View {
    pub fn name(self) -> &'static str {
        match self {
            Self::Terms => "terms",
            Self::Derivation => "derivation",
            Self::Graph => "graph",
        }
    }
}

/// How to show a trace.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub view: View,
    /// The most steps to show. The step limit also bounds them, and stands in for the default.
    pub steps: Option<u64>,
    /// In columns.
    pub width: usize,
    /// Whether to take every step of the rules, and not keep the program's functions as names.
    pub is_literal: bool,
}

impl Request {
    const STEPS: u64 = 100;

    /// The most steps to show.
    fn bound(self, options: &Options) -> u64 {
        self.steps.into_iter().chain(options.max_steps).min().unwrap_or(Self::STEPS)
    }
}

impl Default for Request {
    fn default() -> Self {
        Self { view: View::default(), steps: None, width: 100, is_literal: false }
    }
}

/// What to trace, and how much of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub language: Language,
    pub rules: Rules,
    /// Whether small steps go on into the fields of the result.
    pub deep: bool,
    /// Whether steps go on under lambdas.
    pub normal: bool,
    /// Whether the functions that the program starts by defining stay as names until called.
    pub keeps_names: bool,
    /// The most pairs and applications of the result that steps go into.
    pub take: Option<u64>,
    /// The most steps, or judgements, to show.
    pub bound: u64,
    /// In columns.
    pub width: usize,
}

/// How a trace ended, unless in an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Value,
    /// [`Settings::bound`] was reached.
    Bound,
    /// The term grew too large to follow.
    TooLarge,
}

impl Ending {
    pub fn name(self) -> &'static str {
        match self {
            Self::Value => "value",
            Self::Bound => "bound",
            Self::TooLarge => "too-large",
        }
    }
}

/// Writes the trace of a program. A run-time error follows the steps that led to it.
///
/// The graph view also adds its pictures to `slides`, if there are any to add to.
pub(crate) fn trace(
    program: &Checked,
    options: &Options,
    request: Request,
    journal: &mut Journal,
    slides: Option<&mut Vec<Slide>>,
) -> Result<Ending> {
    let (store, language) = (program.store(), program.language);
    let bound = request.bound(options);
    let (rules, normal) = (options.strategy.rules(language), options.is_normal(language));
    let deep = normal || !options.layout(language).quote_fields;
    let (keeps_names, width) = (!request.is_literal && !journal.is_json(), request.width);
    let settings =
        Settings { language, rules, deep, normal, keeps_names, take: options.take, bound, width };
    let semantics = match options.engine {
        Engine::Closure => Semantics::Closure,
        Engine::Graph | Engine::Subst => Semantics::Substitution,
    };
    let budget = &options.budget();
    let inward = |term| if keeps_names { definitions::around_arguments(store, term) } else { term };
    let term = || program.written_out(budget.max_heap).map(inward);
    let ending = budget.guard(|| match request.view {
        View::Terms => steps::steps(store, term()?, settings, budget, journal),
        View::Derivation => {
            derivation::derivation(semantics, store, term()?, settings, budget, journal)
        }
        View::Graph => graph::steps(program, options, settings, journal, slides),
    })?;
    if ending == Ending::Bound {
        if options.max_steps == Some(bound) {
            return Err(budget.out_of_steps());
        }
        let bound = counted(bound, "step");
        journal.sentence(&format!("Stopped at the bound of {bound} (--steps)."), width)?;
    }
    Ok(ending)
}
