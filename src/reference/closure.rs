//! The closure semantics, `env ⊢ e ⇓ v`: a variable is looked up when it is used.

use super::engine::{Code, Engine, Opened, Then};
use super::proof::Rule;
use super::value::{Slot, Value};
use crate::diagnostic::Result;
use crate::syntax::{self, Kind, Name, Term, Unary};

/// A term in an environment. An argument is one too, so it keeps the environment of its call.
#[derive(Clone, Copy)]
pub(super) struct Closure<'a, 'h> {
    term: &'a Term<'a>,
    environment: Option<&'h Binding<'a, 'h>>,
}

struct Binding<'a, 'h> {
    name: Name,
    slot: Slot<'h, Closure<'a, 'h>>,
    outer: Option<&'h Binding<'a, 'h>>,
}

type Evaluator<'a, 'h> = Engine<'a, 'h, Closure<'a, 'h>>;

impl<'a: 'h, 'h> Code<'a, 'h> for Closure<'a, 'h> {
    const HAS_ENVIRONMENT: bool = true;

    fn load(_: &mut Evaluator<'a, 'h>, program: &'a Term<'a>) -> Result<Self> {
        Ok(Self { term: program.bare(), environment: None })
    }

    fn rule(self, engine: &mut Evaluator<'a, 'h>) -> Result<Then<'h, Self>> {
        let (term, rules) = (self.term, engine.rules);
        let here = |term: &'a Term<'a>| Self { term: term.bare(), ..self };
        match term.kind {
            Kind::Int(value) => engine.axiom(Value::Int(value)),
            Kind::Bool(value) => engine.axiom(Value::Bool(value)),
            Kind::Nil => engine.axiom(Value::Nil),
            // env ⊢ λx. e ⇓ clos(x, e, env)
            Kind::Lambda(..) => engine.axiom(Value::Function(self)),
            // env(x) ⇓ v  ⟹  env ⊢ x ⇓ v
            Kind::Var(name) => {
                engine.cite(Rule::Variable);
                match self.look_up(engine, name)? {
                    Some(slot) => match engine.named_function(slot)? {
                        Some(function) => Ok(Then::Value(function)),
                        None => engine.demand(slot),
                    },
                    None => engine.unbound(name, term),
                }
            }
            // env ⊢ f ⇓ clos(x, e, env′)   env′[x ↦ a] ⊢ e ⇓ v  ⟹  env ⊢ f a ⇓ v
            Kind::Apply(function, argument) => {
                engine.cite(Rule::Apply);
                let function = engine.evaluate(here(function))?;
                engine.apply(function, here(argument), term)
            }
            // env[x ↦ a] ⊢ e ⇓ v  ⟹  env ⊢ let x = a in e ⇓ v
            Kind::Let(binder, value, body) => {
                engine.cite(Rule::Let);
                let value = engine.pass(engine.passing(binder), here(value))?;
                here(body).bind(engine, binder.name, value).map(Then::Evaluate)
            }
            // env ⊢ f ⇓ clos(x, e, env′)   env′[x ↦ fix f] ⊢ e ⇓ v  ⟹  env ⊢ fix f ⇓ v
            Kind::Fix(function) => {
                engine.cite(Rule::Fix);
                let function = engine.evaluate(here(function))?;
                engine.fix(function, self)
            }
            Kind::Group(_) => engine.group(self),
            // env ⊢ c ⇓ true   env ⊢ a ⇓ v  ⟹  env ⊢ if c then a else b ⇓ v, and so for false
            Kind::If(condition, first, second) => {
                engine.cite(Rule::If);
                let condition = engine.evaluate(here(condition))?;
                let branch = if engine.holds(condition, term)? { first } else { second };
                Ok(Then::Evaluate(here(branch)))
            }
            Kind::Pair(left, right) => {
                engine.cite(Rule::Pair);
                let left = engine.pass(rules.fields, here(left))?;
                let right = engine.pass(rules.fields, here(right))?;
                Ok(Then::Value(Value::Pair(engine.allocate([left, right])?)))
            }
            Kind::Unit => engine.axiom(Value::Unit),
            Kind::Tuple(..) => engine.tuple(self),
            Kind::Unary(Unary::Choose(side), _) => engine.choice(side, self),
            Kind::Match(cases, ..) => engine.matching(cases, self),
            Kind::Unary(operator, operand) => {
                engine.cite(Rule::Unary(operator));
                let operand = engine.evaluate(here(operand))?;
                engine.unary(operator, operand, term)
            }
            Kind::Binary(operator, left, right) => {
                engine.cite(Rule::Binary(operator));
                let left = engine.evaluate(here(left))?;
                let right = engine.evaluate(here(right))?;
                engine.binary(operator, left, right, term).map(Then::Value)
            }
            Kind::Annotated(inner, _) => here(inner).rule(engine),
            Kind::Data(..) => unreachable!("data is written out first"),
        }
    }

    fn body(self, engine: &mut Evaluator<'a, 'h>, slot: Slot<'h, Self>) -> Result<Self> {
        let Kind::Lambda(binder, body) = self.term.kind else {
            unreachable!("a function's code is a lambda")
        };
        Self { term: body.bare(), ..self }.bind(engine, binder.name, slot)
    }

    fn child(self, index: usize) -> Self {
        let (_, child) = self.term.children().nth(index).expect("the form has such a subterm");
        Self { term: child.bare(), ..self }
    }

    fn variable(self, engine: &mut Evaluator<'a, 'h>) -> Result<Option<Slot<'h, Self>>> {
        match self.term.kind {
            Kind::Var(name) => self.look_up(engine, name),
            _ => Ok(None),
        }
    }

    fn open(self, engine: &mut Evaluator<'a, 'h>) -> Result<Opened<'a, 'h, Self>> {
        let mut bindings = Vec::new();
        for name in syntax::free_names(self.term) {
            bindings.extend(self.look_up(engine, name)?.map(|slot| (name, slot)));
        }
        bindings.sort_by_key(|&(name, _)| name);
        Ok((self.term, bindings))
    }

    fn source(self) -> &'a Term<'a> {
        self.term
    }
}

impl<'a: 'h, 'h> Closure<'a, 'h> {
    /// `env[name ↦ slot]`
    fn bind(
        self,
        engine: &mut Evaluator<'a, 'h>,
        name: Name,
        slot: Slot<'h, Self>,
    ) -> Result<Self> {
        let binding = engine.allocate(Binding { name, slot, outer: self.environment })?;
        Ok(Self { environment: Some(binding), ..self })
    }

    /// `env(name)`
    fn look_up(self, engine: &mut Evaluator<'a, 'h>, name: Name) -> Result<Option<Slot<'h, Self>>> {
        for binding in std::iter::successors(self.environment, |binding| binding.outer) {
            if binding.name == name {
                return Ok(Some(binding.slot));
            }
            engine.meter.work(1)?;
        }
        Ok(None)
    }
}
