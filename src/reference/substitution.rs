//! The substitution semantics, `e ⇓ v`: a variable is replaced when it is bound.

use super::engine::{Code, Engine, Opened, Then};
use super::proof::Rule;
use super::value::{Slot, State, Value};
use crate::diagnostic::Result;
use crate::syntax::{Kind, Name, Passing, Term, Unary};

/// A term, some of whose variables have been replaced.
#[derive(Clone, Copy)]
pub(super) enum Expr<'a, 'h> {
    /// The form of a source term, over these subterms.
    Form(&'a Term<'a>, [Option<&'h Expr<'a, 'h>>; 3]),
    /// What was put in place of a variable. No code runs until its variables are replaced, so any
    /// name that is free in it is unbound for good. Substitution need not enter it.
    Put(&'a Term<'a>, Slot<'h, &'h Expr<'a, 'h>>),
}

type Evaluator<'a, 'h> = Engine<'a, 'h, &'h Expr<'a, 'h>>;

impl<'a: 'h, 'h> Code<'a, 'h> for &'h Expr<'a, 'h> {
    const HAS_ENVIRONMENT: bool = false;

    fn load(engine: &mut Evaluator<'a, 'h>, program: &'a Term<'a>) -> Result<Self> {
        let (term, mut parts) = (program.bare(), [None; 3]);
        for (part, (_, child)) in parts.iter_mut().zip(term.children()) {
            *part = Some(engine.nested(|engine| Self::load(engine, child))?);
        }
        engine.allocate(Expr::Form(term, parts))
    }

    fn rule(self, engine: &mut Evaluator<'a, 'h>) -> Result<Then<'h, Self>> {
        let rules = engine.rules;
        let (term, parts) = match *self {
            Expr::Form(term, parts) => (term, parts),
            Expr::Put(_, slot) => return substituted(engine, slot),
        };
        match (term.kind, parts) {
            (Kind::Int(value), _) => engine.axiom(Value::Int(value)),
            (Kind::Bool(value), _) => engine.axiom(Value::Bool(value)),
            (Kind::Nil, _) => engine.axiom(Value::Nil),
            // λx. e ⇓ λx. e
            (Kind::Lambda(..), _) => engine.axiom(Value::Function(self)),
            // A variable that is still there is unbound.
            (Kind::Var(name), _) => engine.unbound(name, term),
            // f ⇓ λx. e   e[a/x] ⇓ v  ⟹  f a ⇓ v
            (Kind::Apply(..), [Some(function), Some(argument), _]) => {
                engine.cite(Rule::Apply);
                let function = engine.evaluate(function)?;
                engine.apply(function, argument, term)
            }
            // e[a/x] ⇓ v  ⟹  let x = a in e ⇓ v
            (Kind::Let(binder, ..), [Some(value), Some(body), _]) => {
                engine.cite(Rule::Let);
                let value = engine.pass(engine.passing(binder), value)?;
                body.substitute(engine, binder.name, value).map(Then::Evaluate)
            }
            // f ⇓ λx. e   e[fix (λx. e)/x] ⇓ v  ⟹  fix f ⇓ v
            (Kind::Fix(_), [Some(function), ..]) => {
                engine.cite(Rule::Fix);
                let function = engine.evaluate(function)?;
                engine.fix(function, self)
            }
            (Kind::Group(_), _) => engine.group(self),
            // c ⇓ true   a ⇓ v  ⟹  if c then a else b ⇓ v, and so for false
            (Kind::If(..), [Some(condition), Some(first), Some(second)]) => {
                engine.cite(Rule::If);
                let condition = engine.evaluate(condition)?;
                Ok(Then::Evaluate(if engine.holds(condition, term)? { first } else { second }))
            }
            (Kind::Pair(..), [Some(left), Some(right), _]) => {
                engine.cite(Rule::Pair);
                let left = engine.pass(rules.fields, left)?;
                let right = engine.pass(rules.fields, right)?;
                Ok(Then::Value(Value::Pair(engine.allocate([left, right])?)))
            }
            (Kind::Unit, _) => engine.axiom(Value::Unit),
            (Kind::Tuple(..), _) => engine.tuple(self),
            (Kind::Unary(Unary::Choose(side), _), _) => engine.choice(side, self),
            (Kind::Match(cases, ..), _) => engine.matching(cases, self),
            (Kind::Unary(operator, _), [Some(operand), ..]) => {
                engine.cite(Rule::Unary(operator));
                let operand = engine.evaluate(operand)?;
                engine.unary(operator, operand, term)
            }
            (Kind::Binary(operator, ..), [Some(left), Some(right), _]) => {
                engine.cite(Rule::Binary(operator));
                let left = engine.evaluate(left)?;
                let right = engine.evaluate(right)?;
                engine.binary(operator, left, right, term).map(Then::Value)
            }
            _ => unreachable!("`load` drops annotations, and gives each form its subterms"),
        }
    }

    fn body(self, engine: &mut Evaluator<'a, 'h>, slot: Slot<'h, Self>) -> Result<Self> {
        let Expr::Form(Term { kind: Kind::Lambda(binder, _), .. }, [Some(body), ..]) = self else {
            unreachable!("a function's code is a lambda")
        };
        body.substitute(engine, binder.name, slot)
    }

    fn child(self, index: usize) -> Self {
        let Expr::Form(_, parts) = self else { unreachable!("a variable has no subterms") };
        parts[index].expect("the form has such a subterm")
    }

    fn variable(self, _: &mut Evaluator<'a, 'h>) -> Result<Option<Slot<'h, Self>>> {
        Ok(match *self {
            Expr::Put(_, slot) => Some(slot),
            Expr::Form(..) => None,
        })
    }

    fn open(self, engine: &mut Evaluator<'a, 'h>) -> Result<Opened<'a, 'h, Self>> {
        let mut holes = Vec::new();
        Ok((self.with_holes(engine, &mut holes)?, holes))
    }

    fn source(self) -> &'a Term<'a> {
        let (Expr::Form(term, _) | Expr::Put(term, _)) = self;
        term
    }
}

/// Evaluates what was put in place of a variable.
fn substituted<'a: 'h, 'h>(
    engine: &mut Evaluator<'a, 'h>,
    slot: Slot<'h, &'h Expr<'a, 'h>>,
) -> Result<Then<'h, &'h Expr<'a, 'h>>> {
    if let Some(function) = engine.named_function(slot)? {
        engine.cite(Rule::Definition);
        return Ok(Then::Value(function));
    }
    engine.cite(match slot {
        Slot::Delayed(argument) => return argument.rule(engine),
        Slot::Value(_) => Rule::Value,
        Slot::Shared(thunk) if matches!(thunk.state.get(), State::Done(_)) => Rule::Shared,
        Slot::Shared(_) => Rule::Update,
        // A proof follows the rule as written, which unrolls where a run reuses the value.
        Slot::Knot(knot) if engine.proof.is_some() && engine.rules.arguments != Passing::Need => {
            engine.cite(Rule::Fix);
            engine.evaluate(knot.code)?;
            return knot.code.body(engine, slot).map(Then::Evaluate);
        }
        Slot::Knot(_) => Rule::Shared,
        Slot::Member(_) => Rule::Fix,
    });
    engine.demand(slot)
}

impl<'a: 'h, 'h> Expr<'a, 'h> {
    /// `self[slot/name]`
    fn substitute(
        &'h self,
        engine: &mut Evaluator<'a, 'h>,
        name: Name,
        slot: Slot<'h, &'h Self>,
    ) -> Result<&'h Self> {
        engine.meter.work(1)?;
        let Self::Form(term, mut parts) = *self else { return Ok(self) };
        let in_scope = match term.kind {
            Kind::Var(found) if found == name => return engine.allocate(Self::Put(term, slot)),
            Kind::Lambda(binder, _) if binder.name == name => 0,
            Kind::Let(binder, ..) if binder.name == name => 1,
            _ => parts.len(),
        };
        let mut changed = false;
        for part in parts[..in_scope].iter_mut().flatten() {
            let old = *part;
            *part = engine.nested(|engine| old.substitute(engine, name, slot))?;
            changed |= !std::ptr::eq(old, *part);
        }
        if changed { engine.allocate(Self::Form(term, parts)) } else { Ok(self) }
    }

    /// This as a term, with a name that no program can spell in place of each `Put`.
    fn with_holes(
        &self,
        engine: &mut Evaluator<'a, 'h>,
        holes: &mut Vec<(Name, Slot<'h, &'h Self>)>,
    ) -> Result<&'a Term<'a>> {
        let (term, kind) = match *self {
            Self::Put(variable, slot) => {
                let hole = engine.store.name(&format!("%{}", holes.len()));
                holes.push((hole, slot));
                (variable, Kind::Var(hole))
            }
            Self::Form(term, parts) => {
                let mut children = Vec::new();
                for part in parts.into_iter().flatten() {
                    children.push(engine.nested(|engine| part.with_holes(engine, holes))?);
                }
                (term, term.kind.with_children(|index, _| children[index]))
            }
        };
        engine.term(kind, term.span)
    }
}
