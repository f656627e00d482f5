//! Shows an evaluation: as small steps on terms or on a heap, as a big-step proof tree, or as the
//! machine's own steps on its graph.

mod cells;
mod definitions;
mod derivation;
pub(crate) mod graph;
mod heap;
mod journal;
mod line;
mod marked;
mod rule_names;
mod search;
mod small_step;
mod stepper;
mod steps;
#[cfg(test)]
mod tests;
mod tex;
mod tree;

use self::graph::Slide;
pub(crate) use self::journal::Journal;
#[cfg(test)]
pub(crate) use self::small_step::normal_form;
pub(crate) use self::tex::Tex;
use crate::api::{Checked, Engine, Options};
use crate::diagnostic::{Diagnostic, Result};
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
    /// A change to a heap of pairs and thunks.
    Heap,
}

impl View {
    pub fn name(self) -> &'static str {
        match self {
            Self::Terms => "terms",
            Self::Derivation => "derivation",
            Self::Graph => "graph",
            Self::Heap => "heap",
        }
    }
}

/// How to show a trace.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub view: View,
    /// The most steps to show. The step limit also bounds them, and stands in for the default.
    pub steps: Option<u64>,
    /// The number of the first step to show.
    pub from: u64,
    /// Whether to show only the steps that unfold a named function.
    pub only_calls: bool,
    /// In columns.
    pub width: usize,
    /// Whether to take every step of the rules, and not keep the program's functions as names.
    pub is_literal: bool,
}

impl Request {
    const STEPS: u64 = 100;
    /// A run may make no more calls, so the steps between them need a bound of their own.
    const STEPS_PER_CALL: u64 = 100;

    fn most_shown(self, options: &Options) -> u64 {
        self.steps.or(options.max_steps).unwrap_or(Self::STEPS)
    }

    /// The most steps to take, whether they are shown or not.
    fn bound(self, options: &Options) -> u64 {
        let steps = match (self.only_calls, self.most_shown(options)) {
            (true, calls) => calls.max(Self::STEPS).saturating_mul(Self::STEPS_PER_CALL),
            (false, steps) => steps,
        };
        self.from.saturating_add(steps).min(options.max_steps.unwrap_or(u64::MAX))
    }
}

/// Which of the steps that are taken are shown.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Excerpt {
    from: u64,
    /// If only calls are shown, how many more.
    calls_left: Option<u64>,
}

impl Excerpt {
    fn shows(&mut self, step: u64, is_call: bool) -> bool {
        let is_shown = step >= self.from && (is_call || self.calls_left.is_none());
        self.calls_left.iter_mut().for_each(|left| *left -= u64::from(is_shown));
        is_shown
    }

    /// Why this step is not to be taken, if it is not.
    fn stop(self, step: u64, settings: Settings) -> Option<Ending> {
        match self.calls_left {
            _ if step >= settings.bound => Some(Ending::Bound),
            Some(0) => Some(Ending::EnoughCalls),
            _ => None,
        }
    }
}

impl Default for Request {
    fn default() -> Self {
        let (view, steps, from, only_calls, is_literal) = Default::default();
        Self { view, steps, from, only_calls, width: 100, is_literal }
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
    /// The most steps, or judgements, to take.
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
    /// As many calls were shown as were asked for.
    EnoughCalls,
    /// The term grew too large to follow.
    TooLarge,
}

impl Ending {
    pub fn name(self) -> &'static str {
        match self {
            Self::Value => "value",
            Self::Bound | Self::EnoughCalls => "bound",
            Self::TooLarge => "too-large",
        }
    }
}

/// Writes the trace of a program. A run-time error follows the steps that led to it.
///
/// The graph and the heap also add their pictures to `slides`, if there are any to add to.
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
    let needs_names = request.only_calls || request.view == View::Heap;
    let keeps_names = needs_names || !request.is_literal && !journal.is_json();
    let (most_shown, width) = (request.most_shown(options), request.width);
    let excerpt =
        Excerpt { from: request.from, calls_left: request.only_calls.then_some(most_shown) };
    // A lambda in a pair may be shared, so steps under it would change what other calls of it do.
    if request.view == View::Heap && normal && !language.is_pure() {
        return Err(Diagnostic::usage("--heap does not go under lambdas: leave out --normal"));
    }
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
        View::Terms => steps::steps(store, term()?, settings, excerpt, budget, journal),
        View::Heap => heap::steps(store, term()?, settings, excerpt, budget, journal, slides),
        View::Derivation => {
            derivation::derivation(semantics, store, term()?, settings, budget, journal)
        }
        View::Graph => graph::steps(program, options, settings, request.from, journal, slides),
    })?;
    let reached = match ending {
        Ending::Bound if options.max_steps == Some(bound) => return Err(budget.out_of_steps()),
        Ending::Bound => counted(bound - request.from, "step"),
        Ending::EnoughCalls => counted(most_shown, "call"),
        Ending::Value | Ending::TooLarge => return Ok(ending),
    };
    journal.sentence(&format!("Stopped at the bound of {reached} (--steps)."), width)?;
    Ok(ending)
}
