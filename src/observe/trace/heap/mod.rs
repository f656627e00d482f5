//! Evaluation as changes to a heap of pairs, values and thunks, in the words of the source.
//!
//! The steps are the small steps on terms, in which a thunk is a cell. Those that change no arrow are
//! joined to their neighbours: a call binds all its arguments at once, a constructor is built by the step
//! that exposes it, and a thunk's value is fetched by the step that uses it.

mod allocate;
mod snapshot;
#[cfg(test)]
mod tests;

use hashbrown::HashMap;
use serde::Serialize;

use self::snapshot::{Focus, Snapshot};
use super::graph::{Event, MOST_SLIDES, Slide};
use super::search::Redex;
use super::small_step::State;
use super::stepper::Stepper;
use super::{Ending, Excerpt, Journal, Settings, rule_names};
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
use crate::syntax::{self, Kind, Store, Term};

/// A cycle under a lambda can be fetched for ever, so every so many fetches count as a step.
const MOST_FETCHES: usize = 64;
const MOST_LISTED: usize = 6;
/// A result of more cells or terms is not written out.
const MOST_VALUE_CELLS: usize = 500;
const MOST_VALUE_TERMS: usize = 10_000;

/// One step: the node that it overwrites, and the nodes that it makes.
#[derive(Clone, Serialize)]
pub(super) struct Rewrite {
    pub step: u64,
    pub rule: String,
    pub redex: String,
    pub overwritten: String,
    pub before: String,
    /// `None` if no rule applied.
    pub after: Option<String>,
    pub new: Vec<NewNode>,
    pub hidden_new: usize,
}

#[derive(Clone, Serialize)]
pub(super) struct NewNode {
    pub name: String,
    pub term: String,
}

impl Rewrite {
    pub fn details(&self) -> Vec<(&'static str, String)> {
        let is = |term| format!("{} = {term}", self.overwritten);
        let after = self.after.as_ref().map_or_else(|| "stuck".into(), is);
        let mut details = vec![("before", is(&self.before)), ("after", after)];
        let mut new: Vec<_> =
            self.new.iter().map(|it| format!("{} = {}", it.name, it.term)).collect();
        new.extend((self.hidden_new > 0).then(|| format!("and {} more", self.hidden_new)));
        details.extend((!new.is_empty()).then(|| ("new", new.join(";  "))));
        details
    }
}

/// Writes the steps of `program`, and adds their pictures to `slides` if there are any to add to.
pub(super) fn steps<'a>(
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    settings: Settings,
    mut excerpt: Excerpt,
    budget: &Budget,
    journal: &mut Journal,
    mut slides: Option<&mut Vec<Slide>>,
) -> Result<Ending> {
    let mut state = State::new(store, program, settings);
    let root = state.cells.fresh_name(store.name("result"));
    state.heap_root = Some(root);
    let (mut stepper, mut numbers) = (Stepper::new(state, program, budget), HashMap::new());
    loop {
        if let Some(ending) = stepper.give_up(journal)? {
            return Ok(ending);
        }
        let before = Snapshot::of(&stepper.state, root);
        let Some(redex) = past_fetches(&mut stepper)? else {
            let value = written_out(&stepper.state);
            return stepper.conclude(value, journal);
        };
        if let Some(ending) = excerpt.stop(stepper.taken, settings) {
            return Ok(ending);
        }
        let (is_call, rule) =
            (stepper.state.is_unfolding(redex.term), rule(&stepper.state, &redex));
        let (subject, path) = if is_call { redex.call() } else { (redex.term, redex.path()) };
        let stepped = contract(&mut stepper, &redex);
        if excerpt.shows(stepper.taken, is_call) || stepped.is_err() {
            let (state, node) = (&stepper.state, redex.cell().unwrap_or(root));
            let after = Snapshot::of(state, root);
            let print = |term| syntax::print_elided(store, term, settings.language, settings.width);
            let new: Vec<_> = after.since(&before).collect();
            let listed = new.iter().take(MOST_LISTED);
            let event = Event::Rewrite(Rewrite {
                step: stepper.taken,
                rule,
                redex: print(subject),
                overwritten: store.spelling(node),
                before: before.term(node).map(print).unwrap_or_default(),
                after: after.term(node).filter(|_| stepped.is_ok()).map(print),
                new: listed
                    .map(|&(it, term)| NewNode { name: store.spelling(it), term: print(term) })
                    .collect(),
                hidden_new: new.len().saturating_sub(MOST_LISTED),
            });
            journal.entry(&event, |event| event.text(settings.width))?;
            if let Some(slides) = slides.as_mut().filter(|it| it.len() < MOST_SLIDES) {
                let waiting = &Vec::from_iter(redex.cells().chain([root]));
                let focus = Focus { node, path: &path, waiting, earlier: None };
                let earlier = stepped.is_ok().then_some(&before);
                let after = after.picture(state, Focus { earlier, ..focus }, &mut numbers);
                slides.push(Slide {
                    event,
                    before: before.picture(state, focus, &mut numbers),
                    after,
                });
            }
        }
        stepped?;
        redex.cell().inspect(|&thunk| stepper.state.bypass(thunk));
        stepper.taken += 1;
    }
}

/// The next redex that does more than copy the value of a thunk.
fn past_fetches<'a>(stepper: &mut Stepper<'_, 'a>) -> Result<Option<Redex<'a>>> {
    for _ in 0..MOST_FETCHES {
        let next = stepper.redex()?;
        let state = &mut stepper.state;
        let is_fetch = |redex: &&Redex| match redex.term.kind {
            Kind::Var(name) if !state.cells.is_definition(name) => {
                state.cells.get(name).is_some_and(|it| state.is_evaluated(it))
            }
            _ => false,
        };
        match next.as_ref().filter(is_fetch) {
            Some(fetch) => state.step(fetch)?,
            None => return Ok(next),
        }
    }
    stepper.redex()
}

/// Contracts a redex, binds the arguments if it is a call, and builds the constructors that come next.
fn contract<'a>(stepper: &mut Stepper<'_, 'a>, redex: &Redex<'a>) -> Result<()> {
    let mut depth = redex.context.len();
    let call_depth = match stepper.state.is_unfolding(redex.term) {
        true => depth - (redex.path().len() - redex.call().1.len()),
        false => depth,
    };
    stepper.state.step(redex)?;
    while let Some(next) = stepper.redex()? {
        let binds_argument = depth > call_depth
            && next.context.len() + 1 == depth
            && matches!(next.term.kind, Kind::Apply(Term { kind: Kind::Lambda(..), .. }, _));
        if binds_argument {
            depth -= 1;
        } else if next.term.constructor().is_some() {
            depth = call_depth;
        } else {
            break;
        }
        stepper.state.step(&next)?;
    }
    Ok(())
}

fn rule<'a>(state: &State<'a>, redex: &Redex<'a>) -> String {
    match redex.term.constructor() {
        Some(_) => "build".to_owned(),
        None if state.is_unfolding(redex.term) => "call".to_owned(),
        None => rule_names::contraction(state.through_pointers(redex.term), state),
    }
}

fn written_out<'a>(state: &State<'a>) -> Option<&'a Term<'a>> {
    let value =
        (state.cells.iter().count() <= MOST_VALUE_CELLS).then(|| state.written_out(state.term));
    value.filter(|it| it.size_up_to(MOST_VALUE_TERMS) < MOST_VALUE_TERMS)
}
