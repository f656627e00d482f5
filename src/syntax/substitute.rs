//! Replaces the free names of a term by other terms, all at once.
//!
//! Putting `y` in for `x` in `λy. x` must not give `λy. y`, where the binder has *captured* the new
//! name. Such a binder is renamed, which gives `λy0. y`.

use hashbrown::{HashMap, HashSet};

use super::free::SMALL_WALK;
use super::{Binder, Kind, Name, Scope, Store, Term, free_names};
use crate::stop::checkpoint;
use crate::syntax::descend;

/// How much searching a substitution may do for the best names, beside so much for each subterm.
const SEARCH: usize = 20_000;
const SEARCH_PER_TERM: usize = 8;

/// Replaces free names by terms, keeping spans and sharing the subterms that do not change.
///
/// A binder that would capture a name gets the smallest number appended that frees it.
/// Finding that can take quadratic time if thousands of binders clash. Then the search is given up:
/// every binder that might capture is renamed, with a number that occurs nowhere else.
pub(crate) fn substitute<'a>(
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    bindings: &HashMap<Name, &'a Term<'a>>,
) -> &'a Term<'a> {
    substitute_with(store, term, bindings, &mut |key| free_names(bindings[&key]))
}

/// `fix λx. M` as `M` with the whole in place of `x`. Any other term stays as it is.
pub(crate) fn unroll<'a>(store: &'a Store<'a>, term: &'a Term<'a>) -> &'a Term<'a> {
    match term.kind {
        Kind::Fix(function) if let Kind::Lambda(binder, body) = function.kind => {
            substitute(store, body, &HashMap::from([(binder.name, term)]))
        }
        _ => term,
    }
}

/// Like [`substitute`], but never looks inside an inserted term: `free_in` gives the free names
/// of the term for a key. It is asked at most once for each key that is free in `term`.
pub(crate) fn substitute_with<'a>(
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    bindings: &HashMap<Name, &'a Term<'a>>,
    free_in: &mut dyn FnMut(Name) -> Vec<Name>,
) -> &'a Term<'a> {
    if bindings.is_empty() {
        return term;
    }
    let mut substitution = Substitution::new(store, term);
    for key in free_names(term) {
        let Some(&inserted) = bindings.get(&key) else { continue };
        substitution.changes.bind(key, Change::Insert(inserted));
        substitution.live += 1;
        for name in free_in(key) {
            substitution.inserted_by.entry(name).or_default().push(key);
        }
    }
    substitution.rewrite(term)
}

/// What becomes of a variable.
#[derive(Clone, Copy)]
enum Change<'a> {
    Keep,
    Insert(&'a Term<'a>),
    Rename(Name),
}

struct Substitution<'a> {
    store: &'a Store<'a>,
    whole: &'a Term<'a>,
    changes: Scope<Change<'a>>,
    /// How many visible changes are not `Keep`.
    live: usize,
    /// For each name, the keys in whose terms it is free.
    inserted_by: HashMap<Name, Vec<Name>>,
    /// For each new name, the binders that have been given it.
    renamed_from: HashMap<Name, Vec<Name>>,
    /// Whether a name is free in a subterm.
    mentions: HashMap<(Name, usize), bool>,
    /// Identifies the state of `changes`, by the step at which it arose.
    state: usize,
    /// The result for a subterm in a state, which keeps shared subterms shared.
    rewritten: HashMap<(usize, usize), &'a Term<'a>>,
    steps: usize,
    /// How many new names have been tried.
    tries: usize,
    /// The names in the whole term and its size, once the search has grown long.
    census: Option<(HashSet<Name>, usize)>,
}

impl<'a> Substitution<'a> {
    fn new(store: &'a Store<'a>, whole: &'a Term<'a>) -> Self {
        Self {
            store,
            whole,
            changes: Scope::default(),
            live: 0,
            inserted_by: HashMap::new(),
            renamed_from: HashMap::new(),
            mentions: HashMap::new(),
            state: 0,
            rewritten: HashMap::new(),
            steps: 0,
            tries: 0,
            census: None,
        }
    }

    fn rewrite(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        if self.live == 0 {
            return term;
        }
        let key = (term.address(), self.state);
        if let Some(result) = self.rewritten.get(&key) {
            return result;
        }
        self.steps += 1;
        let result = descend(|| self.rebuild(term));
        if self.steps > SMALL_WALK {
            self.rewritten.insert(key, result);
        }
        result
    }

    fn rebuild(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        let kind = match term.kind {
            Kind::Int(_) | Kind::Bool(_) | Kind::Nil => return term,
            Kind::Var(name) => match self.change(name) {
                Change::Keep => return term,
                Change::Insert(inserted) => return inserted,
                Change::Rename(fresh) => return self.store.term(Kind::Var(fresh), term.span),
            },
            Kind::Lambda(binder, body) => {
                let (name, body) = self.under(binder.name, body);
                Kind::Lambda(Binder { name, ..binder }, body)
            }
            Kind::Let(binder, value, body) => {
                let value = self.rewrite(value);
                let (name, body) = self.under(binder.name, body);
                Kind::Let(Binder { name, ..binder }, value, body)
            }
            kind => kind.with_children(|_, child| self.rewrite(child)),
        };
        self.unless_unchanged(term, kind)
    }

    #[inline(never)]
    fn unless_unchanged(&self, old: &'a Term<'a>, kind: Kind<'a>) -> &'a Term<'a> {
        let new = Term { kind, span: old.span };
        let identity = |(binds, child): (Option<Name>, &Term)| (binds, child.address());
        let unchanged = old.children().map(identity).eq(new.children().map(identity));
        if unchanged { old } else { self.store.term(kind, old.span) }
    }

    /// Rewrites the body of a binder, and gives the binder's name for it.
    fn under(&mut self, binder: Name, body: &'a Term<'a>) -> (Name, &'a Term<'a>) {
        let (depth, live, state) = (self.changes.depth(), self.live, self.state);
        let name = self.enter(binder, body);
        let body = self.rewrite(body);
        self.changes.unwind(depth);
        (self.live, self.state) = (live, state);
        (name, body)
    }

    #[inline(never)]
    fn enter(&mut self, binder: Name, body: &Term) -> Name {
        if !matches!(self.change(binder), Change::Keep) {
            self.changes.bind(binder, Change::Keep);
            (self.live, self.state) = (self.live - 1, self.steps);
        }
        if !self.introduces(binder, body) {
            return binder;
        }
        let fresh = self.fresh(binder, body);
        self.changes.bind(binder, Change::Rename(fresh));
        (self.live, self.state) = (self.live + 1, self.steps);
        let holders = self.renamed_from.entry(fresh).or_default();
        if holders.last() != Some(&binder) {
            holders.push(binder);
        }
        fresh
    }

    fn fresh(&mut self, binder: Name, body: &Term) -> Name {
        let first = if self.has_given_up() { self.tries } else { 0 };
        self.store
            .fresh(binder, first.., |candidate| candidate != binder && self.fits(candidate, body))
    }

    /// Whether a binder may take a name, and capture nothing in its body.
    fn fits(&mut self, name: Name, body: &Term) -> bool {
        self.tries += 1;
        let has_given_up = self.has_given_up();
        let stays = match &self.census {
            Some((names, _)) if has_given_up => names.contains(&name),
            _ => {
                matches!(self.change(name), Change::Keep)
                    && mentions(&mut self.mentions, body, name)
            }
        };
        !stays && !self.introduces(name, body)
    }

    fn has_given_up(&mut self) -> bool {
        let searched = self.mentions.len() + self.tries;
        searched > SEARCH && {
            let (_, size) = self.census.get_or_insert_with(|| names_and_size(self.whole));
            searched > SEARCH + SEARCH_PER_TERM * *size
        }
    }

    /// Whether rewriting `body` would put `name` into it.
    fn introduces(&mut self, name: Name, body: &Term) -> bool {
        if !self.inserted_by.contains_key(&name) && !self.renamed_from.contains_key(&name) {
            return false;
        }
        if self.has_given_up() {
            return true;
        }
        let inserted = self.inserted_by.get(&name).into_iter().flatten();
        let renamed = self.renamed_from.get(&name).into_iter().flatten();
        let changes = &self.changes;
        inserted
            .filter(|&&key| matches!(changes.get(key), Some(Change::Insert(_))))
            .chain(renamed.filter(
                |&&key| matches!(changes.get(key), Some(&Change::Rename(to)) if to == name),
            ))
            .any(|&key| mentions(&mut self.mentions, body, key))
    }

    fn change(&self, name: Name) -> Change<'a> {
        self.changes.get(name).copied().unwrap_or(Change::Keep)
    }
}

/// Whether `name` is free in `term`. The table keeps a chain of binders from costing its square.
fn mentions(known: &mut HashMap<(Name, usize), bool>, term: &Term, name: Name) -> bool {
    if let Kind::Var(variable) = term.kind {
        return variable == name;
    }
    if let Some(&answer) = known.get(&(name, term.address())) {
        return answer;
    }
    let answer = term
        .children()
        .any(|(binds, child)| binds != Some(name) && descend(|| mentions(known, child, name)));
    known.insert((name, term.address()), answer);
    answer
}

/// The names of a term's variables, and the number of its distinct subterms.
fn names_and_size(term: &Term) -> (HashSet<Name>, usize) {
    let (mut names, mut seen, mut unvisited) = (HashSet::new(), HashSet::new(), vec![term]);
    while let Some(term) = unvisited.pop() {
        checkpoint();
        if let Kind::Var(name) = term.kind {
            names.insert(name);
        } else if seen.insert(term.address()) {
            unvisited.extend(term.children().map(|(_, child)| child));
        }
    }
    (names, seen.len())
}
