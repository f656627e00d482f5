//! Hands a result to the printer, a part at a time.

use super::engine::{Code, Engine};
use super::primitives::digit_bytes;
use super::value::{Neutral, Slot, Value};
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
use crate::runtime::output::{Part, Pending, Rename};
use crate::syntax::{self, Binder, Constructor, Kind, Name, Term};

pub(super) struct Results<'e, 'a, 'h, C> {
    engine: &'e mut Engine<'a, 'h, C>,
    program: C,
    stack: Vec<Slot<'h, C>>,
}

impl<'e, 'a: 'h, 'h, C: Code<'a, 'h>> Results<'e, 'a, 'h, C> {
    pub fn new(engine: &'e mut Engine<'a, 'h, C>, program: C) -> Self {
        Self { engine, program, stack: vec![Slot::Delayed(program)] }
    }

    fn pop(&mut self) -> Result<Slot<'h, C>> {
        self.engine.meter.step()?;
        Ok(self.stack.pop().expect("the printer takes only the fields of pairs it has seen"))
    }

    fn data(&mut self, constructor: Constructor, fields: &[Slot<'h, C>]) -> Result<Part<'a>> {
        self.engine.meter.reserve(&mut self.stack, 2)?;
        self.stack.extend(fields.iter().rev());
        Ok(Part::Data(constructor, fields.as_ptr().addr() as u64))
    }

    fn part(&mut self, value: Value<'h, C>) -> Result<Part<'a>> {
        Ok(match value {
            Value::Int(value) => {
                self.engine.meter.work(digit_bytes(value))?;
                self.engine.meter.afford(digit_bytes(value))?;
                Part::Int(value.clone())
            }
            Value::Bool(value) => Part::Bool(value),
            Value::Nil => Part::Nil,
            Value::Unit => Part::Unit,
            Value::Pair(fields) => self.data(Constructor::Pair, fields)?,
            Value::Tuple(fields) => self.data(Constructor::Tuple, fields)?,
            Value::Choice(side, content) => {
                self.data(Constructor::Choice(side), std::slice::from_ref(content))?
            }
            Value::Function(_) => Part::Term(self.engine.read_back(Slot::Value(value))?),
            Value::Neutral(neutral) => {
                let count = neutral.arguments().count();
                self.engine.meter.reserve(&mut self.stack, count)?;
                self.stack.extend(neutral.arguments());
                Part::Variable(neutral.variable, count)
            }
        })
    }
}

impl<'a: 'h, 'h, C: Code<'a, 'h>> Pending<'a> for Results<'_, 'a, 'h, C> {
    fn force(&mut self) -> Result<Part<'a>> {
        let slot = self.pop()?;
        let value = self.engine.force(slot)?;
        self.part(value)
    }

    fn normalize(&mut self, rename: Rename) -> Result<Part<'a>> {
        self.engine.is_normalizing = true;
        let slot = self.pop()?;
        let value = self.engine.force(slot)?;
        let Value::Function(lambda) = value else { return self.part(value) };
        let Kind::Lambda(binder, _) = lambda.source().kind else {
            unreachable!("a function's code is a lambda")
        };
        let name = rename(binder.name);
        self.engine.meter.counts.calls += 1;
        let body = lambda.body(self.engine, Slot::Value(Value::Neutral(Neutral::new(name))))?;
        self.stack.push(Slot::Delayed(body));
        Ok(Part::Lambda(Binder { name, ..binder }))
    }

    fn peek_function(&mut self) -> Result<Option<&'a Term<'a>>> {
        let slot = self.pop()?;
        let value = Slot::Value(self.engine.force(slot)?);
        self.stack.push(value);
        matches!(value, Slot::Value(Value::Function(_)))
            .then(|| self.engine.read_back(value))
            .transpose()
    }

    fn free_names(&self) -> Vec<Name> {
        syntax::free_names(self.program.source())
    }

    fn budget(&self) -> Option<&Budget> {
        Some(self.engine.meter.budget())
    }

    fn afford(&mut self, bytes: usize) -> Result<()> {
        self.engine.meter.afford(bytes)
    }

    fn quote(&mut self) -> Result<Part<'a>> {
        match self.pop()? {
            Slot::Value(value) => self.part(value),
            slot => self.engine.read_back(slot).map(Part::Term),
        }
    }

    fn skip(&mut self) {
        self.stack.pop();
    }

    /// Pairs are never freed or moved, so an address always identifies one.
    fn keep_identities(&mut self) {}
}
