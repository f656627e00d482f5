//! Records a run as a proof tree, for `trace --derivation`.
//!
//! Each node is a *judgement*, `e ⇓ v`, which says that the term `e` evaluates to the value `v`. Its
//! children are its *premises*: the evaluations that its rule needed.

use hashbrown::HashMap;

use super::engine::{Code, Engine, Then};
use super::results::Results;
use super::value::{Slot, Value};
use super::{Goal, Printer};
use crate::diagnostic::Result;
use crate::syntax::{Binary, Cases, Definition, Kind, Name, Side, Term, Unary};

/// A big-step rule, whatever a language calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// A value evaluates to itself.
    Value,
    Variable,
    /// A function that the proof shows by its name evaluates to its lambda.
    Definition,
    Apply,
    Let,
    Fix,
    /// An `if` whose condition has no value yet.
    If,
    /// An `if`, and whether it takes its first branch.
    Branch(bool),
    Pair,
    Tuple,
    Choice(Side),
    /// With the arm that it takes, once that is known.
    Match(Cases, Option<Side>),
    Unary(Unary),
    Binary(Binary),
    /// The first use of an argument passed by need.
    Update,
    /// A later use.
    Shared,
}

/// A term for display, cut short if it is huge.
#[derive(Clone)]
pub(crate) struct Shown<'a> {
    pub term: &'a Term<'a>,
    /// What its free names stand for, under the closure semantics.
    pub environment: Vec<(Name, &'a Term<'a>)>,
}

/// `subject ⇓ value`
pub(crate) struct Judgement<'a> {
    /// The number of conclusions below this one.
    pub depth: usize,
    pub subject: Shown<'a>,
    /// `None` if no rule fits.
    pub rule: Option<Rule>,
    /// `None` if the run ended first.
    pub value: Option<Shown<'a>>,
}

#[derive(Default)]
pub(super) struct Proof<'a> {
    judgements: Vec<Judgement<'a>>,
    /// The judgements that have no value yet, each a premise of the one before.
    goals: Vec<usize>,
    /// The names to show for functions, by the addresses of their terms.
    names: HashMap<usize, Name>,
}

impl<'a: 'h, 'h, C: Code<'a, 'h>> Engine<'a, 'h, C> {
    pub fn derive(mut self, goal: Goal<'a, '_>) -> (Result<()>, Vec<Judgement<'a>>) {
        let names = if goal.keeps_names { function_names(goal.term) } else { HashMap::new() };
        self.proof = Some(Proof { names, ..Proof::default() });
        let outcome = self.prove(goal.term, goal.normal_form);
        (outcome, self.proof.unwrap_or_default().judgements)
    }

    fn prove(&mut self, term: &'a Term<'a>, print: Option<Printer<'a, '_>>) -> Result<()> {
        let code = C::load(self, term)?;
        match print {
            Some(print) => print(&mut Results::new(self, code)),
            None => self.evaluate(code).map(drop),
        }
    }

    /// Moves past the definitions of functions that have names, which get no judgements.
    pub fn skip_definitions(&mut self, mut code: C) -> Result<C> {
        while self.proof.is_some()
            && let Some((definition, _)) = Definition::of(code.source())
            && definition.bindings.iter().all(|(_, value)| self.name_of_term(value).is_some())
            && let Then::Evaluate(body) = self.unrecorded(|engine| code.rule(engine))?
        {
            code = body;
        }
        Ok(code)
    }

    /// The name that the proof shows for this function, if it has one.
    pub fn name_of(&self, slot: Slot<'h, C>) -> Option<Name> {
        let code = match slot {
            Slot::Value(Value::Function(code)) | Slot::Delayed(code) => code,
            Slot::Shared(thunk) | Slot::Knot(thunk) => thunk.code,
            Slot::Member(member) => member.code.get(),
            Slot::Value(_) => return None,
        };
        self.name_of_term(code.source())
    }

    /// The value of a function that has a name. Finding it gets no judgements.
    pub fn named_function(&mut self, slot: Slot<'h, C>) -> Result<Option<Value<'h, C>>> {
        self.name_of(slot).map(|_| self.unrecorded(|engine| engine.force(slot))).transpose()
    }

    fn name_of_term(&self, term: &'a Term<'a>) -> Option<Name> {
        self.proof.as_ref()?.names.get(&term.bare().address()).copied()
    }

    /// Does a bounded piece of work outside the proof, and outside its count of steps.
    fn unrecorded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (proof, steps) = (self.proof.take(), self.meter.pause());
        let result = work(self);
        self.meter.resume(steps);
        self.proof = proof;
        result
    }

    pub fn open_goals(&self) -> usize {
        self.proof.as_ref().map_or(0, |proof| proof.goals.len())
    }

    pub fn state_goal(&mut self, code: C) -> Result<()> {
        if self.proof.is_none() {
            return Ok(());
        }
        let subject = self.show(code)?;
        let Proof { judgements, goals, .. } = self.proof.get_or_insert_default();
        judgements.push(Judgement { depth: goals.len(), subject, rule: None, value: None });
        goals.push(judgements.len() - 1);
        Ok(())
    }

    /// Names the rule of the latest goal.
    pub fn cite(&mut self, rule: Rule) {
        if let Some(Proof { judgements, goals, .. }) = &mut self.proof
            && let Some(&goal) = goals.last()
        {
            judgements[goal].rule = Some(rule);
        }
    }

    /// Gives `value` to all the goals but the first `kept`.
    pub fn conclude(&mut self, kept: usize, value: Value<'h, C>) -> Result<()> {
        let shown = match value {
            _ if self.proof.is_none() => return Ok(()),
            Value::Function(lambda) => self.show(lambda)?,
            _ => Shown { term: self.sketch(Slot::Value(value))?, environment: Vec::new() },
        };
        let Proof { judgements, goals, .. } = self.proof.get_or_insert_default();
        for goal in goals.drain(kept..) {
            judgements[goal].value = Some(shown.clone());
        }
        Ok(())
    }

    fn show(&mut self, code: C) -> Result<Shown<'a>> {
        let mut environment = Vec::new();
        if !C::HAS_ENVIRONMENT {
            return Ok(Shown { term: self.sketch_code(code)?, environment });
        }
        let (term, bindings) = code.open(self)?;
        for (name, slot) in bindings {
            if self.name_of(slot) != Some(name) {
                environment.push((name, self.sketch(slot)?));
            }
        }
        Ok(Shown { term, environment })
    }
}

/// The functions that a program starts by defining, but for those whose name is defined again.
/// Each is evaluated in just one environment, so its term is enough to recognise it.
fn function_names<'a>(mut term: &'a Term<'a>) -> HashMap<usize, Name> {
    let (mut names, mut counts) = (HashMap::new(), HashMap::<Name, usize>::new());
    while let Some((definition, body)) = Definition::of(term.bare()) {
        for (binder, value) in definition.bindings {
            *counts.entry(binder.name).or_default() += 1;
            let Some((_, lambda)) = value.as_function() else { continue };
            let fixed = if let Kind::Fix(fixed) = value.bare().kind { fixed } else { lambda };
            names.extend([value, fixed, lambda].map(|it| (it.bare().address(), binder.name)));
        }
        term = body;
    }
    names.retain(|_, name| counts[name] == 1);
    names
}
