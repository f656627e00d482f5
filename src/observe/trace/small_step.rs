//! Small-step semantics: find the next subterm to rewrite (the redex), rewrite it, and put the
//! result back in its place.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use hashbrown::{HashMap, HashSet};

use super::Settings;
use super::cells::Cells;
use super::definitions::top_level;
use super::search::{Frame, Redex};
use crate::diagnostic::Result;
use crate::reference::{Computed, arithmetic};
use crate::runtime::fault::{self, Stuck};
use crate::syntax::{
    self, Binary, Binder, Cases, Group, Kind, Language, Name, Passing, Side, Span, Store, Term,
    Unary, descend,
};

/// A program, part of the way through its evaluation.
pub(super) struct State<'a> {
    pub term: &'a Term<'a>,
    pub cells: Cells<'a>,
    pub store: &'a Store<'a>,
    pub settings: Settings,
    /// The places of the definitions that may be kept as names.
    pub top_level: HashSet<Span>,
    /// If data is built on a heap, the name that the program itself has there.
    pub heap_root: Option<Name>,
}

impl<'a> State<'a> {
    pub fn new(store: &'a Store<'a>, program: &'a Term<'a>, settings: Settings) -> Self {
        let term = without_annotations(store, program);
        let top_level = if settings.keeps_names { top_level(term) } else { HashSet::new() };
        let cells = Cells::new(store, term);
        let mut state = Self { term, cells, store, settings, top_level, heap_root: None };
        if settings.keeps_names {
            state.drop_unused();
        }
        state.tidy();
        state
    }

    /// The next term to contract or to get stuck on, or `None` for a value.
    ///
    /// A binder that is in the way is renamed, which is not a step.
    pub fn redex(&mut self) -> Option<Redex<'a>> {
        loop {
            let redex = Redex::find(self)?;
            self.cells.reserve(redex.binders());
            let Kind::Lambda(binder, body) = redex.term.kind else { return Some(redex) };
            self.cells.reserve(syntax::free_names(body).into_iter().chain([binder.name]));
            let name = self.cells.fresh_name(binder.name);
            let variable = self.store.term(Kind::Var(name), redex.term.span);
            let renamed =
                Kind::Lambda(Binder { name, ..binder }, self.replace(binder.name, variable, body));
            self.term = self.plug(&redex, self.store.term(renamed, redex.term.span));
        }
    }

    /// The term of the redex's cell, or the program, with `filling` in place of the redex.
    pub fn plug(&self, redex: &Redex<'a>, mut filling: &'a Term<'a>) -> &'a Term<'a> {
        for frame in redex.context.iter().rev() {
            let Frame::Child(parent, hole) = *frame else { break };
            let kind = parent.kind.with_children(|at, old| if at == hole { filling } else { old });
            filling = self.store.term(kind, parent.span);
        }
        filling
    }

    pub fn step(&mut self, redex: &Redex<'a>) -> Result<()> {
        let contracted = self.contract(redex)?;
        let whole = self.plug(redex, contracted);
        match redex.cell() {
            Some(name) => self.cells.set(name, whole),
            None => self.term = whole,
        }
        self.tidy();
        Ok(())
    }

    pub fn tidy(&mut self) {
        if self.settings.keeps_names {
            self.name_functions();
        }
        self.cells.collect(self.term);
    }

    /// How the value of a binder is passed.
    pub fn passing(&self, binder: Binder) -> Passing {
        if binder.is_strict { Passing::Value } else { self.settings.rules.arguments }
    }

    /// Whether a term is in weak head normal form.
    pub fn is_evaluated(&self, term: &Term) -> bool {
        match term.kind {
            Kind::Int(_) | Kind::Bool(_) | Kind::Nil | Kind::Unit | Kind::Lambda(..) => true,
            _ if term.constructor().is_some() => true,
            Kind::Var(name) if self.cells.is_value(name) => true,
            _ => self.is_neutral(term),
        }
    }

    /// Whether a redex is the name of one of the program's functions.
    pub fn is_unfolding(&self, redex: &Term) -> bool {
        matches!(redex.kind, Kind::Var(name) if self.cells.is_definition(name))
    }

    /// Whether a term is a variable of a normal form, applied to any number of arguments.
    pub fn is_neutral(&self, term: &Term) -> bool {
        self.variable_at_head(term).is_some()
    }

    fn variable_at_head(&self, mut term: &Term) -> Option<Name> {
        while let Kind::Apply(function, _) = term.kind {
            term = function;
        }
        match term.kind {
            Kind::Var(name) if self.settings.normal && self.cells.get(name).is_none() => Some(name),
            _ => None,
        }
    }

    /// Whether copying a term repeats no evaluation.
    pub fn holds_no_work(&self, term: &Term) -> bool {
        let mut unvisited = vec![term];
        while let Some(mut term) = unvisited.pop() {
            match term.kind {
                _ if term.constructor().is_some() && self.heap_root.is_some() => return false,
                _ if term.constructor().is_some() => {
                    unvisited.extend(term.children().map(|it| it.1))
                }
                Kind::Var(_) => {}
                _ if !self.is_evaluated(term) => return false,
                _ => {
                    while let Kind::Apply(function, argument) = term.kind {
                        unvisited.push(argument);
                        term = function;
                    }
                }
            }
        }
        true
    }

    /// The nodes of the program and its cells, as trees, or `limit` if that is smaller.
    pub fn size_up_to(&self, limit: usize) -> usize {
        let (mut size, mut unvisited) = (0, vec![self.term]);
        unvisited.extend(self.cells.iter().map(|(_, term)| term));
        while size < limit
            && let Some(term) = unvisited.pop()
        {
            // An integer weighs as much as the bytes of its digits.
            size += if let Kind::Int(value) = term.kind { 1 + value.bit_len() / 8 } else { 1 };
            unvisited.extend(term.children().map(|(_, child)| child));
        }
        size.min(limit)
    }

    fn contract(&mut self, redex: &Redex<'a>) -> Result<&'a Term<'a>> {
        let (language, term) = (
            self.settings.language,
            match self.heap_root {
                Some(root) if redex.term.constructor().is_some() => {
                    return Ok(self.allocate(redex, root));
                }
                Some(_) => self.through_pointers(redex.term),
                None => redex.term,
            },
        );
        match term.kind {
            Kind::Var(name) => match self.cells.get(name) {
                Some(value) if self.is_evaluated(value) => Ok(value),
                Some(_) => Err(fault::looped(Some(term.span))),
                None => Err(fault::unbound(self.store, term)),
            },
            Kind::Apply(function, argument) => match function.kind {
                Kind::Lambda(binder, body) => Ok(self.bind(binder.name, argument, body)),
                _ if self.is_neutral(function) => Ok(self.share_arguments(term)),
                _ => self.stuck(Stuck::NotFunction, term, function),
            },
            Kind::Group(packed) => Ok(self.open_group(Group::of(packed), term.span)),
            Kind::Let(binder, value, body) => Ok(self.bind(binder.name, value, body)),
            Kind::Fix(function) => match function.kind {
                Kind::Lambda(binder, body) => Ok(self.fix(redex, binder.name, body)),
                _ if self.is_neutral(function) => {
                    Ok(self.store.term(Kind::Apply(function, term), term.span))
                }
                _ => self.stuck(Stuck::NotFunction, term, function),
            },
            Kind::If(condition, first, second) => match holds(condition, language) {
                Some(holds) => Ok(if holds { first } else { second }),
                None => self.stuck(Stuck::NotCondition, term, condition),
            },
            Kind::Pair(..) | Kind::Tuple(..) | Kind::Unary(Unary::Choose(_), _) => {
                Ok(self.share_fields(term))
            }
            Kind::Match(cases, matched, first, second) => {
                let Some(side) = arm_for(cases, matched) else {
                    let why = if cases == Cases::List { Stuck::NotList } else { Stuck::NotBox };
                    return self.stuck(why, term, matched);
                };
                let (binders, body) = cases.open(side, [first, second][side as usize]);
                let fields = binders.iter().zip(matched.children());
                let bindings =
                    fields.map(|(it, (_, field))| (it.name, self.passed(it.name, field))).collect();
                Ok(syntax::substitute(self.store, body, &bindings))
            }
            Kind::Unary(operator, operand) => match (operator, operand.kind) {
                (Unary::Select(side), Kind::Tuple(first, second)) => {
                    Ok([first, second][side as usize])
                }
                (Unary::Select(_) | Unary::Choose(_) | Unary::Absurd | Unary::AsCell, _) => {
                    self.stuck(Stuck::NotBox, term, operand)
                }
                (Unary::Head, Kind::Pair(field, _)) | (Unary::Tail, Kind::Pair(_, field)) => {
                    Ok(field)
                }
                (Unary::IsNil, Kind::Nil) => Ok(self.truth(true, term)),
                (Unary::IsNil, Kind::Pair(..)) => Ok(self.truth(false, term)),
                (Unary::Not, Kind::Bool(value)) => Ok(self.truth(!value, term)),
                (Unary::Head | Unary::Tail, _) => self.stuck(Stuck::NotPair, term, operand),
                (Unary::IsNil, _) => self.stuck(Stuck::NotList, term, operand),
                (Unary::Not, _) => self.stuck(Stuck::NotBoolean, term, operand),
            },
            Kind::Binary(operator, left, right) => match (left.kind, right.kind) {
                (Kind::Int(left), Kind::Int(right)) => match arithmetic(operator, left, right) {
                    Computed::Int(value) => Ok(self.integer(value, term)),
                    Computed::Truth(holds) => Ok(self.truth(holds, term)),
                    Computed::DivisionByZero => Err(fault::division_by_zero(term)),
                },
                _ if self.is_neutral(left) => self.stuck(Stuck::NotInteger, term, left),
                _ if operator == Binary::Equal && language.compares_terms() => {
                    if self.is_neutral(right) {
                        return self.stuck(Stuck::NotInteger, term, right);
                    }
                    Ok(self.equal(left, right, term))
                }
                (Kind::Int(_), _) => self.stuck(Stuck::NotInteger, term, right),
                _ => self.stuck(Stuck::NotInteger, term, left),
            },
            _ => unreachable!("a value is no redex, and annotations are gone"),
        }
    }

    fn bind(&mut self, name: Name, argument: &'a Term<'a>, body: &'a Term<'a>) -> &'a Term<'a> {
        let argument = self.passed(name, argument);
        self.replace(name, argument, body)
    }

    /// What is put in for a name.
    fn passed(&mut self, name: Name, argument: &'a Term<'a>) -> &'a Term<'a> {
        match self.settings.rules.arguments {
            Passing::Need => self.by_need(name, argument),
            Passing::Value | Passing::Name => argument,
        }
    }

    fn by_need(&mut self, stem: Name, term: &'a Term<'a>) -> &'a Term<'a> {
        match self.heap_root {
            Some(_) if self.has_lazy_fields(term) => self.allocate_as(stem, term),
            _ if self.holds_no_work(term) => term,
            _ => self.cells.share(stem, term),
        }
    }

    /// Puts the fields of data in cells, so that it may be copied.
    pub fn share_fields(&mut self, data: &'a Term<'a>) -> &'a Term<'a> {
        let stems = ["h", "t"].map(|stem| self.store.name(stem));
        let kind = data.kind.with_children(|at, field| self.by_need(stems[at], field));
        self.store.term(kind, data.span)
    }

    /// Puts the arguments of a variable in cells, so that the application may be copied.
    fn share_arguments(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        let Kind::Apply(function, argument) = term.kind else { return term };
        let function = descend(|| self.share_arguments(function));
        let argument = self.by_need(self.store.name("arg"), argument);
        self.store.term(Kind::Apply(function, argument), term.span)
    }

    /// Unrolls a `fix`, or by need ties it: in the cell that it fills, if there is one.
    fn fix(&mut self, redex: &Redex<'a>, name: Name, body: &'a Term<'a>) -> &'a Term<'a> {
        if self.settings.rules.arguments != Passing::Need {
            return self.replace(name, redex.term, body);
        }
        let variable = |cell| self.store.term(Kind::Var(cell), redex.term.span);
        if let Some(&Frame::Cell(cell)) = redex.context.last() {
            return self.replace(name, variable(cell), body);
        }
        let cell = self.cells.fresh_name(name);
        let variable = variable(cell);
        self.cells.set(cell, self.replace(name, variable, body));
        variable
    }

    /// The `=` of `ulc`.
    fn equal(&self, left: &'a Term<'a>, right: &'a Term<'a>, at: &Term) -> &'a Term<'a> {
        if let (Kind::Pair(a, b), Kind::Pair(c, d)) = (left.kind, right.kind)
            && !self.settings.rules.quotes_fields()
        {
            let equal = |x, y| self.store.term(Kind::Binary(Binary::Equal, x, y), at.span);
            let both = Kind::If(equal(a, c), equal(b, d), self.truth(false, at));
            return self.store.term(both, at.span);
        }
        let [left, right] = [left, right].map(|side| self.written_out(side));
        self.truth(syntax::alpha_equivalent(left, right), at)
    }

    /// A value with no names of cells or definitions left in it.
    pub fn written_out(&self, mut value: &'a Term<'a>) -> &'a Term<'a> {
        while let Kind::Var(name) = value.kind
            && let Some(function) = self.cells.get(name).filter(|_| self.cells.is_definition(name))
        {
            value = function;
        }
        self.cells.inline(value)
    }

    pub fn replace(&self, name: Name, by: &'a Term<'a>, body: &'a Term<'a>) -> &'a Term<'a> {
        syntax::substitute(self.store, body, &HashMap::from([(name, by)]))
    }

    fn integer(&self, value: IBig, at: &Term) -> &'a Term<'a> {
        self.store.term(Kind::Int(self.store.integer(value)), at.span)
    }

    fn truth(&self, holds: bool, at: &Term) -> &'a Term<'a> {
        match self.settings.language.has_booleans() {
            true => self.store.term(Kind::Bool(holds), at.span),
            false => self.integer(holds.into(), at),
        }
    }

    fn stuck<T>(&self, why: Stuck, operation: &Term, found: &Term) -> Result<T> {
        let language = self.settings.language;
        if let Some(variable) = self.variable_at_head(found) {
            return Err(fault::needs_variable(self.store, language, operation, variable));
        }
        let found = syntax::print_short(self.store, found, language, fault::FOUND_CHARS);
        Err(fault::stuck(language, why, operation, &found))
    }
}

/// Whether an `if` takes its first branch, if `condition` is one.
pub(super) fn holds(condition: &Term, language: Language) -> Option<bool> {
    match condition.kind {
        Kind::Int(value) if !language.has_booleans() => Some(!value.is_zero()),
        Kind::Bool(value) => Some(value),
        Kind::Nil if language.is_trees() => Some(true),
        Kind::Pair(..) if language.is_trees() => Some(false),
        _ => None,
    }
}

/// The arm that a `match` takes for a value, if it has one.
pub(super) fn arm_for(cases: Cases, value: &Term) -> Option<Side> {
    match (cases, value.kind) {
        (Cases::List, Kind::Nil) => Some(Side::First),
        (Cases::List, Kind::Pair(..)) => Some(Side::Second),
        (Cases::Choice, Kind::Unary(Unary::Choose(side), _)) => Some(side),
        _ => None,
    }
}

fn without_annotations<'a>(store: &'a Store<'a>, term: &'a Term<'a>) -> &'a Term<'a> {
    let term = term.bare();
    let kind = term.kind.with_children(|_, child| descend(|| without_annotations(store, child)));
    let bare = Term { kind, span: term.span };
    let is_same = bare.children().zip(term.children()).all(|(a, b)| std::ptr::eq(a.1, b.1));
    if is_same { term } else { store.term(kind, term.span) }
}

/// Where small steps end, unless they reach the bound or outgrow `max_nodes`.
#[cfg(test)]
pub(crate) fn normal_form<'a>(
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    settings: Settings,
    max_nodes: usize,
) -> Option<Result<&'a Term<'a>>> {
    let mut state = State::new(store, program, settings);
    for _ in 0..settings.bound {
        let Some(redex) = state.redex() else { return Some(Ok(state.written_out(state.term))) };
        if let Err(error) = state.step(&redex) {
            return Some(Err(error));
        }
        if state.size_up_to(max_nodes) == max_nodes {
            break;
        }
    }
    None
}
