//! Records the judgements of a run, for drawing as a proof tree.

use super::engine::{Code, Engine};
use super::value::{Slot, Value};
use crate::diagnostic::Result;
use crate::syntax::{Binary, Name, Term, Unary};

/// A big-step rule, whatever a language calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// A value evaluates to itself.
    Value,
    Variable,
    Apply,
    Let,
    Fix,
    /// An `if` whose condition has no value yet.
    If,
    /// An `if`, and whether it takes its first branch.
    Branch(bool),
    Pair,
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
}

impl<'a: 'h, 'h, C: Code<'a, 'h>> Engine<'a, 'h, C> {
    pub fn derive(mut self, program: &'a Term<'a>) -> (Result<()>, Vec<Judgement<'a>>) {
        self.proof = Some(Proof::default());
        let outcome = C::load(&mut self, program).and_then(|code| self.evaluate(code));
        (outcome.map(drop), self.proof.unwrap_or_default().judgements)
    }

    pub fn open_goals(&self) -> usize {
        self.proof.as_ref().map_or(0, |proof| proof.goals.len())
    }

    pub fn state_goal(&mut self, code: C) -> Result<()> {
        let Some(mut proof) = self.proof.take() else { return Ok(()) };
        let stated = self.show(code).map(|subject| {
            let depth = proof.goals.len();
            proof.goals.push(proof.judgements.len());
            proof.judgements.push(Judgement { depth, subject, rule: None, value: None });
        });
        self.proof = Some(proof);
        stated
    }

    /// Names the rule of the latest goal.
    pub fn cite(&mut self, rule: Rule) {
        if let Some(Proof { judgements, goals }) = &mut self.proof
            && let Some(&goal) = goals.last()
        {
            judgements[goal].rule = Some(rule);
        }
    }

    /// Gives `value` to all the goals but the first `kept`.
    pub fn conclude(&mut self, kept: usize, value: Value<'h, C>) -> Result<()> {
        let Some(mut proof) = self.proof.take() else { return Ok(()) };
        let shown = match value {
            Value::Function(lambda) => self.show(lambda),
            _ => self.sketch(Slot::Value(value)).map(|term| Shown { term, environment: vec![] }),
        };
        let concluded = shown.map(|shown| {
            for goal in proof.goals.drain(kept..) {
                proof.judgements[goal].value = Some(shown.clone());
            }
        });
        self.proof = Some(proof);
        concluded
    }

    fn show(&mut self, code: C) -> Result<Shown<'a>> {
        let mut environment = Vec::new();
        if !C::HAS_ENVIRONMENT {
            return Ok(Shown { term: self.sketch(Slot::Delayed(code))?, environment });
        }
        let (term, bindings) = code.open(self)?;
        for (name, slot) in bindings {
            environment.push((name, self.sketch(slot)?));
        }
        Ok(Shown { term, environment })
    }
}
