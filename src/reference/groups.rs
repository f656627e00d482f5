//! Groups of definitions that mention each other. The rule is the same in both semantics.

use std::cell::Cell;

use super::engine::{Code, Engine, Then};
use super::proof::Rule;
use super::value::{Member, Slot, State};
use crate::diagnostic::Result;
use crate::syntax::{Group, Kind, Passing};

impl<'a: 'h, 'h, C: Code<'a, 'h>> Engine<'a, 'h, C> {
    /// `e[members/names] ⇓ v  ⟹  let rec f = a and g = b in e ⇓ v`
    ///
    /// A member that is passed by value is evaluated first, but only the body waits for that.
    pub fn group(&mut self, group: C) -> Result<Then<'h, C>> {
        self.cite(Rule::Let);
        let packed = group.child(0);
        let definitions = Group::of(packed.source()).definitions;
        let mut members = Vec::new();
        for index in 0..definitions.len() {
            let (code, state) = (Cell::new(group), Cell::new(State::Waiting));
            members.push(self.allocate(Member { group, index, code, state })?);
        }
        let mut slots: Vec<_> = members.iter().map(|&member| Slot::Member(member)).collect();
        let mut rest = self.bind_all(packed, &slots)?;
        for member in members {
            member.code.set(rest.child(0));
            rest = rest.child(1);
        }
        for (slot, &(binder, value)) in slots.iter_mut().zip(&definitions) {
            let is_function = matches!(value.bare().kind, Kind::Lambda(..));
            if self.passing(binder) == Passing::Value && !is_function {
                *slot = Slot::Value(self.force(*slot)?);
            }
        }
        let values_and_body = self.bind_all(packed, &slots)?;
        Ok(Then::Evaluate(slots.iter().fold(values_and_body, |rest, _| rest.child(1))))
    }

    /// The body under some lambdas, whose variables stand for these slots.
    pub fn bind_all(&mut self, packed: C, slots: &[Slot<'h, C>]) -> Result<C> {
        slots.iter().try_fold(packed, |lambda, &slot| lambda.body(self, slot))
    }
}
