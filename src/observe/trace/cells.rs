//! The terms that a trace refers to by name.
//!
//! A *cell* is a term that several places share under `lazy`. The trace shows it after `where`.
//! A *definition* is one of the program's own functions, which is shown only when it is called.

use std::ops::RangeFrom;

use hashbrown::{HashMap, HashSet};

use crate::syntax::{self, Binder, Kind, Name, Store, Term};

/// A cell's name is free in the terms that use it, so substitution keeps it from capture.
pub(super) struct Cells<'a> {
    store: &'a Store<'a>,
    /// Oldest first.
    order: Vec<Name>,
    terms: HashMap<Name, &'a Term<'a>>,
    definitions: HashSet<Name>,
    /// The cells that are data on a heap. Their names are pointers, and so values.
    built: HashSet<Name>,
    /// The program's unbound names.
    unbound: HashSet<Name>,
    /// Those, every name that a cell has had, and the binders that steps have gone under.
    taken: HashSet<Name>,
    numbers: HashMap<Name, RangeFrom<usize>>,
}

impl<'a> Cells<'a> {
    pub fn new(store: &'a Store<'a>, program: &Term) -> Self {
        let unbound: HashSet<_> = syntax::free_names(program).into_iter().collect();
        let (order, terms, definitions, built, numbers) = Default::default();
        Self { store, order, terms, definitions, built, taken: unbound.clone(), unbound, numbers }
    }

    pub fn get(&self, name: Name) -> Option<&'a Term<'a>> {
        self.terms.get(&name).copied()
    }

    pub fn set(&mut self, name: Name, term: &'a Term<'a>) {
        if self.terms.insert(name, term).is_none() {
            self.order.push(name);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Name, &'a Term<'a>)> {
        self.order.iter().map(|name| (*name, self.terms[name]))
    }

    /// The cells, without the definitions.
    pub fn shared(&self) -> impl Iterator<Item = (Name, &'a Term<'a>)> {
        self.iter().filter(|&(name, _)| !self.is_definition(name))
    }

    pub fn is_definition(&self, name: Name) -> bool {
        self.definitions.contains(&name)
    }

    pub fn define(&mut self, name: Name, function: &'a Term<'a>) {
        self.definitions.insert(name);
        self.set(name, function);
    }

    pub fn build(&mut self, name: Name, data: &'a Term<'a>) {
        self.built.insert(name);
        self.set(name, data);
    }

    /// The data that a name points at, if it is a pointer.
    pub fn built(&self, name: Name) -> Option<&'a Term<'a>> {
        self.get(name).filter(|_| self.built.contains(&name))
    }

    /// Whether a name stays as it is when it is evaluated.
    pub fn is_value(&self, name: Name) -> bool {
        self.is_definition(name) || self.built.contains(&name)
    }

    /// Whether a cell may bring this name into the term, where a binder would capture it.
    pub fn is_in_use(&self, name: Name) -> bool {
        self.terms.contains_key(&name) || self.unbound.contains(&name)
    }

    /// Keeps new cells from taking these names.
    pub fn reserve(&mut self, names: impl Iterator<Item = Name>) {
        self.taken.extend(names);
    }

    /// A definition's own name or, if that is taken or avoided, one with a prime.
    pub fn definition_name(&mut self, mut name: Name, avoided: &HashSet<Name>) -> Name {
        let stem = self.store.spelling(name) + "'";
        if avoided.contains(&name) || !self.taken.insert(name) {
            name = self.fresh_name(self.store.name(&stem));
        }
        while avoided.contains(&name) {
            name = self.fresh_name(self.store.name(&stem));
        }
        name
    }

    /// The first of `stem`, `stem1`, `stem2`, … that no cell has had.
    pub fn fresh_name(&mut self, stem: Name) -> Name {
        let numbers = self.numbers.entry(stem).or_insert(1..);
        self.store.fresh(stem, numbers, |name| self.taken.insert(name))
    }

    /// Puts `term` in a new cell, and gives the variable that stands for it.
    pub fn share(&mut self, stem: Name, term: &'a Term<'a>) -> &'a Term<'a> {
        let name = self.fresh_name(stem);
        self.set(name, term);
        self.store.term(Kind::Var(name), term.span)
    }

    /// Drops the cells that `root` cannot reach.
    pub fn collect(&mut self, root: &'a Term<'a>) {
        if self.order.is_empty() {
            return;
        }
        let live = self.reachable(root);
        self.order.retain(|name| live.contains(name));
        self.terms.retain(|name, _| live.contains(name));
        self.definitions.retain(|name| live.contains(name));
        self.built.retain(|name| live.contains(name));
    }

    fn reachable(&self, root: &'a Term<'a>) -> HashSet<Name> {
        let (mut reached, mut unvisited) = (HashSet::new(), vec![root]);
        while let Some(term) = unvisited.pop() {
            let names = syntax::free_names(term).into_iter().filter(|&name| reached.insert(name));
            unvisited.extend(names.filter_map(|name| self.get(name)));
        }
        reached
    }

    /// `term` with every cell written out in it, and a cycle as a `fix`.
    pub fn inline(&self, mut term: &'a Term<'a>) -> &'a Term<'a> {
        let (store, needed) = (self.store, self.reachable(term));
        let mut cells: Vec<_> = self.iter().filter(|(name, _)| needed.contains(name)).collect();
        while let Some((name, mut content)) = cells.pop() {
            if syntax::free_names(content).contains(&name) {
                let lambda = Kind::Lambda(Binder::plain(name), content);
                content = store.term(Kind::Fix(store.term(lambda, content.span)), content.span);
            }
            let replacement = HashMap::from([(name, content)]);
            for user in cells.iter_mut().map(|(_, user)| user).chain([&mut term]) {
                *user = syntax::substitute(store, user, &replacement);
            }
        }
        term
    }
}
