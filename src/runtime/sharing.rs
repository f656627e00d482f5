//! Gives a name to each value that terms read back from the heap mention more than once.
//!
//! Read-back builds one term for each heap node, however many paths lead to it. Printed as a tree,
//! such a term can be exponentially larger than the graph. With a `let` for each shared value it is
//! not. A value that mentions no open cycle is defined before everything; any other, just inside the
//! `fix` of the innermost cycle that it mentions. A strict `let` that read-back makes counts as a cycle.

use std::ops::RangeFrom;

use dashu_int::ops::BitTest;
use hashbrown::{HashMap, HashSet};

use super::output::Terms;
use crate::stop::checkpoint;
use crate::syntax::{Binder, Kind, Name, Store, Term, descend};

/// A function or an expression with fewer nodes is easier to read twice than to look up.
const SMALL_TERM: usize = 8;
const SMALL_INTEGER_BITS: usize = 256;

/// What read-back knows of the term of a heap node.
#[derive(Clone, Copy)]
pub(super) struct Value {
    /// The variable that held it, if one did.
    pub variable: Option<Name>,
    /// The innermost cycle that it mentions.
    pub cycle: Option<Cycle>,
}

/// Tells a `fix` that read-back has made from all the others.
pub(super) type Cycle = usize;

/// The terms that stand for heap nodes and for cycles, by address.
#[derive(Default)]
pub(super) struct Origins {
    pub values: HashMap<usize, Value>,
    /// Each is the lambda under a `fix`, or a strict `let`.
    pub cycles: HashMap<usize, Cycle>,
}

/// Rewrites terms so that they mention shared values by name.
pub(super) fn name_shared<'a>(
    store: &'a Store<'a>,
    origins: &Origins,
    terms: &[&'a Term<'a>],
) -> Terms<'a> {
    let (uses, taken) = survey(store, terms);
    let (rewritten, definitions, numbers) = Default::default();
    let mut naming = Naming { store, origins, uses, taken, numbers, rewritten, definitions };
    let terms = terms.iter().map(|term| naming.rewrite(term)).collect();
    Terms { definitions: naming.definitions.remove(&None).unwrap_or_default(), terms }
}

/// How many edges lead to each subterm, and the spelling of every name in the terms.
fn survey(store: &Store, terms: &[&Term]) -> (HashMap<usize, u32>, HashSet<String>) {
    let (mut uses, mut names) = (HashMap::<usize, u32>::new(), HashSet::new());
    let mut unvisited = terms.to_vec();
    while let Some(term) = unvisited.pop() {
        checkpoint();
        let count = uses.entry(term.address()).or_default();
        *count = count.saturating_add(1);
        if *count == 1 {
            if let Kind::Var(name) = term.kind {
                names.insert(name);
            }
            for (binds, child) in term.children() {
                names.extend(binds);
                unvisited.push(child);
            }
        }
    }
    (uses, names.into_iter().map(|name| store.spelling(name)).collect())
}

struct Naming<'o, 'a> {
    store: &'a Store<'a>,
    origins: &'o Origins,
    uses: HashMap<usize, u32>,
    taken: HashSet<String>,
    /// For each stem, the numbers that have not been put after it.
    numbers: HashMap<Name, RangeFrom<usize>>,
    rewritten: HashMap<usize, &'a Term<'a>>,
    /// What is to be defined inside each cycle, or before everything. Each may use those before it.
    definitions: HashMap<Option<Cycle>, Vec<(Name, &'a Term<'a>)>>,
}

impl<'a> Naming<'_, 'a> {
    fn rewrite(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        let address = term.address();
        if let Some(known) = self.rewritten.get(&address) {
            return known;
        }
        let mut kind = term.kind.with_children(|_, child| descend(|| self.rewrite(child)));
        kind = match (self.origins.cycles.get(&address), kind) {
            (Some(&cycle), Kind::Lambda(binder, body)) => {
                Kind::Lambda(binder, self.define_inside(cycle, body))
            }
            (Some(&cycle), Kind::Let(binder, value, body)) => {
                Kind::Let(binder, value, self.define_inside(cycle, body))
            }
            _ => kind,
        };
        let mut result = self.store.term(kind, term.span);
        if self.uses[&address] > 1 {
            if let Some(value) = self.origins.values.get(&address).filter(|_| deserves_name(term)) {
                let name = self.new_name(value.variable);
                self.definitions.entry(value.cycle).or_default().push((name, result));
                result = self.store.term(Kind::Var(name), term.span);
            }
            self.rewritten.insert(address, result);
        }
        result
    }

    /// Puts a cycle's definitions around the body of its `fix`. In a recursive function they go
    /// under the parameter, where a strict `let` will not need the function before it exists.
    fn define_inside(&mut self, cycle: Cycle, body: &'a Term<'a>) -> &'a Term<'a> {
        let Some(definitions) = self.definitions.remove(&Some(cycle)) else { return body };
        let term = |kind| self.store.term(kind, body.span);
        let define = |inner| {
            let definitions = definitions.iter();
            definitions
                .rfold(inner, |rest, &(name, it)| term(Kind::Let(Binder::plain(name), it, rest)))
        };
        match body.kind {
            Kind::Lambda(parameter, inner) => term(Kind::Lambda(parameter, define(inner))),
            _ => define(body),
        }
    }

    fn new_name(&mut self, variable: Option<Name>) -> Name {
        let stem = variable.map_or_else(|| "p".into(), |name| self.store.spelling(name));
        let stem = self.store.name(&stem);
        let numbers = self.numbers.entry(stem).or_insert(1..);
        self.store.fresh(stem, numbers, |name| self.taken.insert(self.store.spelling(name)))
    }
}

fn deserves_name(term: &Term) -> bool {
    match term.kind {
        _ if term.constructor().is_some() => true,
        Kind::Int(value) => value.bit_len() > SMALL_INTEGER_BITS,
        _ => term.size_up_to(SMALL_TERM) == SMALL_TERM,
    }
}
