//! Tuples, choices and `match`. The rules are the same in both semantics.

use super::engine::{Code, Engine, Then};
use super::proof::Rule;
use super::value::Value;
use crate::diagnostic::Result;
use crate::runtime::fault::Stuck;
use crate::syntax::{Cases, Side};

impl<'a: 'h, 'h, C: Code<'a, 'h>> Engine<'a, 'h, C> {
    /// `(a, b) ⇓ (a, b)`, with the fields passed as the strategy says.
    pub fn tuple(&mut self, tuple: C) -> Result<Then<'h, C>> {
        self.cite(Rule::Tuple);
        let first = self.pass(self.rules.tuples, tuple.child(0))?;
        let second = self.pass(self.rules.tuples, tuple.child(1))?;
        Ok(Then::Value(Value::Tuple(self.allocate([first, second])?)))
    }

    /// `e ⇓ v  ⟹  $1 e ⇓ $1 v`, and so for `$2`.
    pub fn choice(&mut self, side: Side, choice: C) -> Result<Then<'h, C>> {
        self.cite(Rule::Choice(side));
        let content = self.pass(self.rules.fields, choice.child(0))?;
        Ok(Then::Value(Value::Choice(side, self.allocate(content)?)))
    }

    /// `e ⇓ v :: w   b[v/x][w/y] ⇓ r  ⟹  match e with | Nil -> a | x :: y -> b end ⇓ r`, and so for each arm.
    pub fn matching(&mut self, cases: Cases, whole: C) -> Result<Then<'h, C>> {
        self.cite(Rule::Match(cases, None));
        let (side, fields) = match (cases, self.evaluate(whole.child(0))?) {
            (Cases::List, Value::Nil) => (Side::First, &[][..]),
            (Cases::List, Value::Pair(fields)) => (Side::Second, &fields[..]),
            (Cases::Choice, Value::Choice(side, content)) => (side, std::slice::from_ref(content)),
            (Cases::List, other) => return self.stuck(Stuck::NotList, whole.source(), other),
            (Cases::Choice, other) => return self.stuck(Stuck::NotBox, whole.source(), other),
        };
        self.cite(Rule::Match(cases, Some(side)));
        self.meter.counts.operations += 1;
        self.bind_all(whole.child(1 + side as usize), fields).map(Then::Evaluate)
    }
}
