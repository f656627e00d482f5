//! Conditions and operators, on values.

use dashu_int::IBig;
use skink_machine::{Op, WorkingSpace};

use super::engine::{Code, Engine, Then};
use super::proof::Rule;
use super::value::{Slot, Value};
use crate::diagnostic::Result;
use crate::runtime::fault::{self, Stuck};
use crate::syntax::{self, Binary, Side, Term, Unary};

/// What an operator makes of two integers.
pub(crate) enum Computed {
    Int(IBig),
    Truth(bool),
    DivisionByZero,
}

pub(crate) fn arithmetic(operator: Binary, left: &IBig, right: &IBig) -> Computed {
    match operator {
        Binary::Divide | Binary::Remainder if right.is_zero() => Computed::DivisionByZero,
        Binary::Add => Computed::Int(left + right),
        Binary::Subtract => Computed::Int(left - right),
        Binary::Multiply => Computed::Int(left * right),
        Binary::Divide => Computed::Int(left / right),
        Binary::Remainder => Computed::Int(left % right),
        Binary::Less => Computed::Truth(left < right),
        Binary::Greater => Computed::Truth(left > right),
        Binary::Equal => Computed::Truth(left == right),
        Binary::And => Computed::Truth(!left.is_zero() && !right.is_zero()),
        Binary::Or => Computed::Truth(!left.is_zero() || !right.is_zero()),
    }
}

/// The most bytes that [`arithmetic`] takes, its result included.
pub(crate) fn working_space(operator: Binary, left: &IBig, right: &IBig) -> usize {
    let op = match operator {
        _ if digit_bytes(left) + digit_bytes(right) == 0 => return 0,
        Binary::Multiply => Op::Multiply,
        Binary::Divide | Binary::Remainder => Op::Divide,
        _ => Op::Add,
    };
    WorkingSpace::of(op, left, right).ample
}

/// The bytes that an integer's digits take, if they do not fit in the integer itself.
pub(super) fn digit_bytes(value: &IBig) -> usize {
    let bytes = size_of_val(value.as_sign_words().1);
    if bytes > size_of::<u128>() { bytes } else { 0 }
}

impl<'a: 'h, 'h, C: Code<'a, 'h>> Engine<'a, 'h, C> {
    /// Whether an `if` takes its first branch.
    pub fn holds(&mut self, condition: Value<'h, C>, operation: &Term) -> Result<bool> {
        let holds = match condition {
            Value::Int(value) if !self.language.has_booleans() => !value.is_zero(),
            Value::Bool(value) => value,
            Value::Nil if self.language.is_trees() => true,
            Value::Pair(_) if self.language.is_trees() => false,
            _ => return self.stuck(Stuck::NotCondition, operation, condition),
        };
        self.cite(Rule::Branch(holds));
        Ok(holds)
    }

    pub fn unary(
        &mut self,
        operator: Unary,
        operand: Value<'h, C>,
        operation: &Term,
    ) -> Result<Then<'h, C>> {
        let result = match (operator, operand) {
            (Unary::Head, Value::Pair([left, _])) => *left,
            (Unary::Tail, Value::Pair([_, right])) => *right,
            (Unary::IsNil, Value::Nil) => Slot::Value(self.truth(true)),
            (Unary::IsNil, Value::Pair(_)) => Slot::Value(self.truth(false)),
            (Unary::Not, Value::Bool(value)) => Slot::Value(Value::Bool(!value)),
            (Unary::Select(side), Value::Tuple(fields)) => fields[side as usize],
            (Unary::AsCell, Value::Choice(side, &content)) => {
                let is_first = Slot::Value(Value::Bool(side == Side::First));
                Slot::Value(Value::Pair(self.allocate([is_first, content])?))
            }
            (Unary::Select(_) | Unary::Choose(_) | Unary::AsCell | Unary::Absurd, _) => {
                return self.stuck(Stuck::NotBox, operation, operand);
            }
            (Unary::Head | Unary::Tail, _) => {
                return self.stuck(Stuck::NotPair, operation, operand);
            }
            (Unary::IsNil, _) => return self.stuck(Stuck::NotList, operation, operand),
            (Unary::Not, _) => return self.stuck(Stuck::NotBoolean, operation, operand),
        };
        self.meter.counts.operations += 1;
        self.demand(result)
    }

    pub fn binary(
        &mut self,
        operator: Binary,
        left: Value<'h, C>,
        right: Value<'h, C>,
        operation: &Term,
    ) -> Result<Value<'h, C>> {
        let result = match (left, right) {
            (Value::Int(left), Value::Int(right)) => {
                // No result has more digits than its operands together.
                let bytes = digit_bytes(left) + digit_bytes(right);
                self.meter.charge(bytes)?;
                self.meter.afford(working_space(operator, left, right).saturating_sub(bytes))?;
                self.meter.work(bytes)?;
                match arithmetic(operator, left, right) {
                    Computed::Int(value) => self.integer(value)?,
                    Computed::Truth(holds) => self.truth(holds),
                    Computed::DivisionByZero => return Err(fault::division_by_zero(operation)),
                }
            }
            _ if operator == Binary::Equal && self.language.compares_terms() => {
                Value::Bool(self.equal(left, right, operation)?)
            }
            (Value::Int(_), other) | (other, _) => {
                return self.stuck(Stuck::NotInteger, operation, other);
            }
        };
        self.meter.counts.operations += 1;
        Ok(result)
    }

    /// The `=` of `ulc`.
    fn equal(
        &mut self,
        mut left: Value<'h, C>,
        mut right: Value<'h, C>,
        operation: &Term,
    ) -> Result<bool> {
        let mut fields = Vec::new();
        loop {
            let same = match (left, right) {
                (variable @ Value::Neutral(_), _) | (_, variable @ Value::Neutral(_)) => {
                    return self.stuck(Stuck::NotInteger, operation, variable);
                }
                (Value::Int(left), Value::Int(right)) => left == right,
                (Value::Bool(left), Value::Bool(right)) => left == right,
                (Value::Nil, Value::Nil) => true,
                (Value::Pair(left), Value::Pair(right)) if !self.rules.quotes_fields() => {
                    self.meter.reserve(&mut fields, 2)?;
                    fields.extend([(left[1], right[1]), (left[0], right[0])]);
                    true
                }
                (Value::Pair(_), Value::Pair(_)) | (Value::Function(_), Value::Function(_)) => {
                    let left = self.read_back(Slot::Value(left))?;
                    syntax::alpha_equivalent(left, self.read_back(Slot::Value(right))?)
                }
                _ => false,
            };
            let Some(next) = fields.pop().filter(|_| same) else { return Ok(same) };
            self.meter.step()?;
            (left, right) = (self.force(next.0)?, self.force(next.1)?);
        }
    }

    fn truth(&self, holds: bool) -> Value<'h, C> {
        static INTEGERS: [IBig; 2] = [IBig::ZERO, IBig::ONE];
        match self.language.has_booleans() {
            true => Value::Bool(holds),
            false => Value::Int(&INTEGERS[usize::from(holds)]),
        }
    }

    pub fn stuck<T>(&mut self, why: Stuck, operation: &Term, found: Value<'h, C>) -> Result<T> {
        if let Value::Neutral(it) = found {
            return Err(fault::needs_variable(self.store, self.language, operation, it.variable));
        }
        let found = self.sketch(Slot::Value(found))?;
        let found = syntax::print_short(self.store, found, self.language, fault::FOUND_CHARS);
        Err(fault::stuck(self.language, why, operation, &found))
    }
}
