//! Turns values back into terms, evaluating nothing.

use hashbrown::{HashMap, HashSet};

use super::engine::{Code, Engine};
use super::primitives::digit_bytes;
use super::value::{Slot, State, Value};
use crate::diagnostic::Result;
use crate::syntax::{self, Group, Kind, Span, Term, Unary};

/// How many slots a sketch looks into. That is more than a line of text can show.
const SKETCH_SLOTS: usize = 200;

#[derive(Default)]
struct Reading {
    slots_left: usize,
    slots_read: usize,
    /// The addresses of the thunks whose values are being read.
    inside: HashSet<usize>,
    /// Until then every term read is closed, and need not be searched for names to keep free.
    met_unbound_name: bool,
    /// Whether a function that the proof has a name for reads as that name.
    shows_names: bool,
}

impl Reading {
    fn sketch() -> Self {
        Self { slots_left: SKETCH_SLOTS, shows_names: true, ..Self::default() }
    }
}

impl<'a: 'h, 'h, C: Code<'a, 'h>> Engine<'a, 'h, C> {
    pub fn read_back(&mut self, slot: Slot<'h, C>) -> Result<&'a Term<'a>> {
        self.read(slot, &mut Reading { slots_left: usize::MAX, ..Reading::default() })
    }

    /// Reads back the start of a value that may be huge, with `...` for the rest.
    pub fn sketch(&mut self, slot: Slot<'h, C>) -> Result<&'a Term<'a>> {
        self.read(slot, &mut Reading::sketch())
    }

    /// Like [`Self::sketch`], but spells out the code itself even if it has a name.
    pub fn sketch_code(&mut self, code: C) -> Result<&'a Term<'a>> {
        self.read_code(code, &mut Reading::sketch())
    }

    fn read(&mut self, slot: Slot<'h, C>, reading: &mut Reading) -> Result<&'a Term<'a>> {
        if reading.slots_left == 0 {
            return self.term(Kind::Var(self.store.name("...")), Span::default());
        }
        (reading.slots_left, reading.slots_read) = (reading.slots_left - 1, reading.slots_read + 1);
        if reading.slots_read > self.meter.budget().most_text() {
            return Err(self.meter.budget().out_of_steps());
        }
        if let Some(name) = self.name_of(slot).filter(|_| reading.shows_names) {
            return self.term(Kind::Var(name), Span::default());
        }
        self.nested(|engine| match slot {
            Slot::Value(value) => engine.read_value(value, reading),
            Slot::Delayed(code) => engine.read_code(code, reading),
            Slot::Knot(knot) => {
                let lambda = engine.read_code(knot.code, reading)?;
                engine.term(Kind::Fix(lambda), knot.span)
            }
            Slot::Member(member) => {
                let whole = engine.read_code(member.group, reading)?;
                let Kind::Group(packed) = whole.kind else { unreachable!("it was a group") };
                let definitions = Group::of(packed).definitions;
                let body = engine.term(Kind::Var(definitions[member.index].0.name), whole.span)?;
                Ok(Group { definitions, body }.pack(engine.store, whole.span))
            }
            // A thunk met again inside its own value shows its code, which only knows older cells.
            Slot::Shared(thunk) => {
                let address = std::ptr::from_ref(thunk).addr();
                match thunk.state.get() {
                    State::Done(value) if reading.inside.insert(address) => {
                        let term = engine.read_value(value, reading);
                        reading.inside.remove(&address);
                        term
                    }
                    _ => engine.read_code(thunk.code, reading),
                }
            }
        })
    }

    fn read_value(&mut self, value: Value<'h, C>, reading: &mut Reading) -> Result<&'a Term<'a>> {
        let kind = match value {
            Value::Int(value) => {
                self.meter.charge(size_of_val(value) + digit_bytes(value))?;
                if !reading.shows_names && digit_bytes(value) > 0 {
                    self.meter.afford(syntax::Conversion::MODEST.working_space(value))?;
                }
                Kind::Int(self.store.integer(value.clone()))
            }
            Value::Bool(value) => Kind::Bool(value),
            Value::Nil => Kind::Nil,
            Value::Pair(&[left, right]) => {
                Kind::Pair(self.read(left, reading)?, self.read(right, reading)?)
            }
            Value::Unit => Kind::Unit,
            Value::Tuple(&[left, right]) => {
                Kind::Tuple(self.read(left, reading)?, self.read(right, reading)?)
            }
            Value::Choice(side, &content) => {
                Kind::Unary(Unary::Choose(side), self.read(content, reading)?)
            }
            Value::Function(lambda) => return self.read_code(lambda, reading),
            Value::Neutral(neutral) => {
                reading.met_unbound_name = true;
                let mut kind = Kind::Var(neutral.variable);
                for argument in neutral.arguments().collect::<Vec<_>>().into_iter().rev() {
                    let function = self.term(kind, Span::default())?;
                    kind = Kind::Apply(function, self.read(argument, reading)?);
                }
                kind
            }
        };
        self.term(kind, Span::default())
    }

    fn read_code(&mut self, code: C, reading: &mut Reading) -> Result<&'a Term<'a>> {
        let (term, bindings) = code.open(self)?;
        reading.met_unbound_name |= syntax::free_names(term).len() > bindings.len();
        let mut replacements = HashMap::new();
        for (name, slot) in bindings {
            replacements.insert(name, self.read(slot, reading)?);
        }
        let copied = term.size_up_to(usize::MAX);
        self.meter.charge(copied * size_of::<Term>())?;
        self.meter.work(copied)?;
        Ok(if reading.met_unbound_name {
            self.meter.check_clock()?;
            syntax::substitute(self.store, term, &replacements)
        } else {
            syntax::substitute_with(self.store, term, &replacements, &mut |_| Vec::new())
        })
    }

    pub fn term(&mut self, kind: Kind<'a>, span: Span) -> Result<&'a Term<'a>> {
        self.meter.charge(size_of::<Term>())?;
        self.meter.work(1)?;
        Ok(self.store.term(kind, span))
    }
}
