//! Finds the redex: the subterm that the next small step rewrites.

use hashbrown::HashSet;

use super::small_step::State;
use crate::syntax::{Kind, Name, Passing, Term, descend};

/// One level of an evaluation context, which is the way from the whole term down to its redex.
#[derive(Clone, Copy)]
pub(super) enum Frame<'a> {
    /// Inside the subterm of this index.
    Child(&'a Term<'a>, usize),
    /// Inside the cell that a variable needs.
    Cell(Name),
}

pub(super) struct Redex<'a> {
    pub term: &'a Term<'a>,
    /// Outermost first.
    pub context: Vec<Frame<'a>>,
}

impl<'a> Redex<'a> {
    /// The next term to contract or to get stuck on, or `None` for a value.
    ///
    /// It is a lambda if the search cannot go under that lambda until its binder is renamed.
    pub fn find(state: &State<'a>) -> Option<Self> {
        let (context, entered, binders, followed) = Default::default();
        let mut search = RedexSearch {
            state,
            context,
            entered,
            binders,
            followed,
            allowance: state.settings.take.unwrap_or(u64::MAX),
        };
        let term = search.whole(state.term)?;
        Some(Self { term, context: search.context })
    }

    /// The cell in whose term the redex stands, if not in the program's.
    pub fn cell(&self) -> Option<Name> {
        self.cells().next()
    }

    /// The cells on the way to the redex, innermost first.
    pub fn cells(&self) -> impl Iterator<Item = Name> {
        self.context.iter().rev().filter_map(|frame| match frame {
            Frame::Cell(name) => Some(*name),
            Frame::Child(..) => None,
        })
    }

    /// The index of each subterm on the way to the redex, from the top of its cell or the program.
    pub fn path(&self) -> Vec<usize> {
        let own = self.context.rsplit(|frame| matches!(frame, Frame::Cell(_))).next();
        let index =
            |frame: &Frame| if let Frame::Child(_, index) = *frame { Some(index) } else { None };
        own.into_iter().flatten().filter_map(index).collect()
    }

    /// The redex with all the arguments that it is applied to, and the path to that.
    pub fn call(&self) -> (&'a Term<'a>, Vec<usize>) {
        let (mut call, mut path) = (self.term, self.path());
        for frame in self.context.iter().rev() {
            let Frame::Child(parent @ Term { kind: Kind::Apply(..), .. }, 0) = *frame else {
                break;
            };
            call = parent;
            path.pop();
        }
        (call, path)
    }

    /// The binders of the lambdas that the redex is under.
    pub fn binders(&self) -> impl Iterator<Item = Name> {
        self.context.iter().filter_map(|frame| match frame {
            Frame::Child(Term { kind: Kind::Lambda(binder, _), .. }, _) => Some(binder.name),
            _ => None,
        })
    }
}

struct RedexSearch<'s, 'a> {
    state: &'s State<'a>,
    context: Vec<Frame<'a>>,
    /// The cells in the context.
    entered: HashSet<Name>,
    /// The binders in the context.
    binders: HashSet<Name>,
    /// The pointers whose data has been gone into, which is what ends a cycle.
    followed: HashSet<Name>,
    /// How many more pairs and applications `--take` lets it go into.
    allowance: u64,
}

type Found<'a> = Option<&'a Term<'a>>;

impl<'a> RedexSearch<'_, 'a> {
    /// Evaluates a term to its outermost constructor, and then the parts of that.
    fn whole(&mut self, term: &'a Term<'a>) -> Found<'a> {
        self.head(term).or_else(|| self.parts(term))
    }

    /// What is left to do before a term is a value. These are the congruence rules.
    fn head(&mut self, term: &'a Term<'a>) -> Found<'a> {
        let (state, rules) = (self.state, self.state.settings.rules);
        let operands = match term.kind {
            Kind::Var(name) if state.cells.is_value(name) => return None,
            Kind::Var(_) if state.is_neutral(term) => return None,
            Kind::Var(name) => return Some(self.in_cell(name).unwrap_or(term)),
            _ if let Some(constructor) = term.constructor() => {
                let is_strict = rules.fields_of(constructor) == Passing::Value;
                let found = self.operands(term, if is_strict { constructor.arity() } else { 0 });
                return found.or(state.heap_root.map(|_| term));
            }
            Kind::Int(_) | Kind::Bool(_) | Kind::Nil | Kind::Unit | Kind::Lambda(..) => {
                return None;
            }
            Kind::Apply(function, _) => return self.application(term, function),
            Kind::Fix(function) => {
                let found = self.operands(term, 1).or_else(|| self.unfolding(term, function));
                return found.or(Some(term));
            }
            Kind::Let(binder, ..) => usize::from(state.passing(binder) == Passing::Value),
            Kind::Group(_) => 0,
            Kind::Binary(..) => 2,
            _ => 1,
        };
        self.operands(term, operands).or(Some(term))
    }

    fn application(&mut self, term: &'a Term<'a>, function: &'a Term<'a>) -> Found<'a> {
        if let Some(found) = self.arguments(term).or_else(|| self.inside(term, 0, Self::head)) {
            return Some(found);
        }
        let passing = match function.kind {
            Kind::Lambda(binder, _) => self.state.passing(binder),
            _ => self.state.settings.rules.arguments,
        };
        let argument = (passing == Passing::Value).then(|| self.inside(term, 1, Self::head));
        // The function is a value by now. If it is still an application, a variable heads it.
        let is_neutral =
            matches!(function.kind, Kind::Apply(..)) || self.state.is_neutral(function);
        let found = argument.flatten().or_else(|| self.unfolding(term, function));
        found.or((!is_neutral).then_some(term))
    }

    /// On a heap, a named function is unfolded only when its strict arguments are all values.
    fn arguments(&mut self, call: &'a Term<'a>) -> Found<'a> {
        let (Kind::Apply(function, _), Some(_)) = (call.kind, self.state.heap_root) else {
            return None;
        };
        let is_strict = self.state.passing(self.state.next_parameter(function)?) == Passing::Value;
        let earlier = self.inside(call, 0, Self::arguments);
        earlier.or_else(|| is_strict.then(|| self.inside(call, 1, Self::head))?)
    }

    /// A function that is kept as a name is unfolded when `term` calls it.
    fn unfolding(&mut self, term: &'a Term<'a>, function: &'a Term<'a>) -> Found<'a> {
        self.state.is_unfolding(function).then(|| {
            self.context.push(Frame::Child(term, 0));
            function
        })
    }

    /// What is left to do inside a value: in the fields of a pair and, for a normal form, in the
    /// body of a lambda and the arguments of a variable.
    fn parts(&mut self, value: &'a Term<'a>) -> Found<'a> {
        let settings = self.state.settings;
        // What was passed by value is a value already.
        let search = |passing| if passing == Passing::Value { Self::parts } else { Self::whole };
        match value.kind {
            _ if let Some(constructor) = value.constructor().filter(|_| settings.deep) => {
                let search = search(settings.rules.fields_of(constructor));
                self.allowance = self.allowance.checked_sub(1)?;
                // As in printing, the last pair shows its element.
                (0..constructor.arity()).find_map(|index| {
                    (index == 0 || self.allowance > 0).then(|| self.inside(value, index, search))?
                })
            }
            Kind::Var(name) if let Some(data) = self.state.cells.built(name) => {
                self.followed.insert(name).then_some(())?;
                self.context.push(Frame::Cell(name));
                let found = descend(|| self.parts(data));
                self.context.truncate(self.context.len() - usize::from(found.is_none()));
                found
            }
            Kind::Apply(..) => (self.inside(value, 0, Self::parts)).or_else(|| {
                self.allowance = self.allowance.saturating_sub(1);
                (self.allowance > 0)
                    .then(|| self.inside(value, 1, search(settings.rules.arguments)))?
            }),
            Kind::Var(name) if settings.normal && self.state.cells.is_definition(name) => {
                Some(value)
            }
            Kind::Lambda(binder, _) if settings.normal => {
                if self.state.cells.is_in_use(binder.name) || !self.binders.insert(binder.name) {
                    return Some(value);
                }
                let found = self.inside(value, 0, Self::whole);
                self.binders.remove(&binder.name);
                found
            }
            _ => None,
        }
    }

    fn operands(&mut self, term: &'a Term<'a>, count: usize) -> Found<'a> {
        (0..count).find_map(|index| self.inside(term, index, Self::head))
    }

    fn inside(
        &mut self,
        term: &'a Term<'a>,
        index: usize,
        search: fn(&mut Self, &'a Term<'a>) -> Found<'a>,
    ) -> Found<'a> {
        let (_, child) = term.children().nth(index)?;
        self.context.push(Frame::Child(term, index));
        let found = descend(|| search(self, child));
        self.context.truncate(self.context.len() - usize::from(found.is_none()));
        found
    }

    /// What is left to do before a cell's value may be copied out.
    fn in_cell(&mut self, name: Name) -> Found<'a> {
        let content = self.state.cells.get(name)?;
        let is_ready = self.state.is_evaluated(content) && self.state.holds_no_work(content);
        if is_ready || !self.entered.insert(name) {
            return None;
        }
        self.context.push(Frame::Cell(name));
        Some(descend(|| self.head(content)).unwrap_or(content))
    }
}
