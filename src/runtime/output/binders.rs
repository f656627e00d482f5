//! Chooses the names to print for the binders of a normal form.
//!
//! A binder is printed before its body has been computed, so its name cannot depend on the body.

use std::ops::RangeFrom;

use hashbrown::{HashMap, HashSet};

use crate::syntax::{Name, Store};

/// An estimate of the memory that a binder in scope takes, its new name included.
pub(super) const BYTES_PER_BINDER: usize = 128;

/// A binder keeps its source name unless that is in scope or free in the program. Then it gets the
/// smallest number that makes it new.
pub(super) struct Binders<'a> {
    store: &'a Store<'a>,
    taken: HashSet<Name>,
    /// Innermost last.
    in_scope: Vec<Binder>,
    /// For a source name, the numbers that may still be free. That keeps deep nesting linear.
    numbers: HashMap<Name, RangeFrom<usize>>,
}

struct Binder {
    source: Name,
    given: Name,
    /// The first of the source name's `numbers`, before this binder.
    number: usize,
}

impl<'a> Binders<'a> {
    pub fn new(store: &'a Store<'a>, free: Vec<Name>) -> Self {
        Self { store, taken: HashSet::from_iter(free), in_scope: vec![], numbers: HashMap::new() }
    }

    /// Brings a binder into scope, and gives the name to print for it.
    pub fn enter(&mut self, source: Name) -> Name {
        let numbers = self.numbers.entry(source).or_insert(0..);
        let number = numbers.start;
        let given = self.store.fresh(source, numbers, |name| self.taken.insert(name));
        self.in_scope.push(Binder { source, given, number });
        given
    }

    /// Takes all but the outermost `count` binders out of scope.
    pub fn keep(&mut self, count: usize) {
        for binder in self.in_scope.drain(count.min(self.in_scope.len())..).rev() {
            self.taken.remove(&binder.given);
            self.numbers.insert(binder.source, binder.number..);
        }
    }

    /// The source's names of those in scope. To enter these again gives the same names.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = Name> {
        self.in_scope.iter().map(|binder| binder.source)
    }

    pub fn bytes(&self) -> usize {
        self.in_scope.len() * BYTES_PER_BINDER
    }
}
