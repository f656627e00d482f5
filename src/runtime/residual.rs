//! Turns values, as far as they have been evaluated, into definitions that another machine can load.
//!
//! Printing a function puts the values that it captured inside it, which would repeat their work at
//! each call. Here each heap node is read by itself, with a variable for each node that it points
//! at. A node that is shared or captured stays a definition of its own. The rest are put in place.

use hashbrown::{HashMap, HashSet};
use skink_machine::{Machine, Tag, Word};

use super::read_back::Reader;
use crate::syntax::{Binder, Definition, Kind, Name, Span, Store, Term, descend};

/// Definitions that give some names their present values.
pub(crate) struct Residual<D> {
    /// Each has one name, and uses only those before it.
    pub ordered: Vec<D>,
    /// The rest, which may all use each other.
    pub recursive: D,
}

/// Where read-back stops, and puts a variable in place of a node.
#[derive(Default)]
pub(super) struct Cuts {
    variables: HashMap<Word, Name>,
    /// The nodes from before the reading began.
    older: HashSet<Word>,
    /// Whether a definition is evaluated when it is made, and so cannot stand for a thunk.
    is_strict: bool,
    unread: Vec<(Name, Word)>,
    /// The variables that are used once, and not under a lambda.
    inline: HashSet<Name>,
    /// The next node to be read, even though it may have a variable.
    uncut: Option<Word>,
    /// The name whose value is being read. A node that no variable holds is spelt like it.
    root: Option<Name>,
    has_failed: bool,
}

impl Cuts {
    /// `known` has names for graphs that the other machine will have anyway. The heap must have just
    /// been collected.
    pub fn new(machine: &Machine, known: &[(Name, Word)], is_strict: bool) -> Self {
        let variables =
            known.iter().map(|&(name, graph)| (machine.heap.resolve(graph), name)).collect();
        let older = machine.heap.survivors().map(|(word, _)| word).collect();
        Self { variables, older, is_strict, ..Self::default() }
    }

    /// The variable for a graph, unless it is to be read in place. `holder` has captured it. A node
    /// that read-back has made `is_under_binder` may mention the variable of that binder.
    pub fn variable_for(
        &mut self,
        machine: &Machine,
        store: &Store,
        graph: Word,
        holder: Option<Name>,
        is_under_binder: bool,
    ) -> Option<Name> {
        let graph = machine.heap.resolve(graph);
        let (node, is_uncut) = (machine.heap.node(graph), self.uncut.take() == Some(graph));
        if let Some(delayed) = node.filter(|it| it.is(Tag::Delayed)) {
            // What is passed by name must stay an expression.
            self.uncut = Some(machine.heap.resolve(delayed.left()));
            return None;
        }
        if node.is_none() || is_uncut || is_under_binder && !self.older.contains(&graph) {
            return None;
        }
        if let Some(&name) = self.variables.get(&graph) {
            self.inline.remove(&name);
            return Some(name);
        }
        self.has_failed |= self.is_strict && machine.heap.evaluated(graph).is_none();
        let name = store.twin(holder.or(self.root)?);
        self.variables.insert(graph, name);
        self.unread.push((name, graph));
        self.inline.extend(holder.is_none().then_some(name));
        Some(name)
    }

    /// Notes a node that has no source to be read back as.
    pub fn fail(&mut self) {
        self.has_failed = true;
    }
}

/// Gives `None` if a value cannot be read back exactly, or if that takes more than `allowance` terms.
pub(super) fn read<'a>(
    mut reader: Reader<'_, 'a, 'a>,
    store: &'a Store<'a>,
    roots: &[(Name, Word, Span)],
    allowance: usize,
) -> Option<Residual<Definition<'a>>> {
    let (mut terms, mut left) = (HashMap::new(), allowance);
    for &(name, graph, _) in roots {
        reader.cuts.as_mut()?.root = Some(name);
        let mut next = Some((name, graph));
        while let Some((name, graph)) = next {
            let term = reader.term(graph).ok()?;
            left = left.checked_sub(term.size_up_to(left + 1))?;
            terms.insert(name, term);
            let cuts = reader.cuts.as_mut()?;
            next = cuts.unread.pop();
            if let Some((_, graph)) = next {
                // If this shows that it only stands for another node, that one is cut.
                reader.machine.expose(graph);
                cuts.uncut = Some(graph);
            }
        }
    }
    let cuts = reader.cuts.filter(|it| !it.has_failed)?;
    let (states, ordered, recursive) = Default::default();
    let mut assembly = Assembly { store, terms, inline: cuts.inline, states, ordered, recursive };
    roots.iter().for_each(|&(name, _, span)| _ = assembly.define(name, span));
    let recursive = Definition { bindings: assembly.recursive, span: Span::default() };
    Some(Residual { ordered: assembly.ordered, recursive })
}

/// Puts the nodes' terms together, and each definition after those that it uses.
struct Assembly<'a> {
    store: &'a Store<'a>,
    terms: HashMap<Name, &'a Term<'a>>,
    inline: HashSet<Name>,
    /// For each name that has been met, whether it leads to a cycle. An unfinished one does.
    states: HashMap<Name, bool>,
    ordered: Vec<Definition<'a>>,
    recursive: Vec<(Binder<'a>, &'a Term<'a>)>,
}

impl<'a> Assembly<'a> {
    /// Gives whether the name leads to a cycle.
    fn define(&mut self, name: Name, span: Span) -> bool {
        if let Some(&is_recursive) = self.states.get(&name) {
            return is_recursive;
        }
        self.states.insert(name, true);
        let mut is_recursive = false;
        let binding = (Binder::plain(name), self.term(self.terms[&name], span, &mut is_recursive));
        match is_recursive {
            true => self.recursive.push(binding),
            false => self.ordered.push(Definition { bindings: vec![binding], span }),
        }
        self.states.insert(name, is_recursive);
        is_recursive
    }

    /// A term that read-back made has no place in the source, and takes that of the term around it.
    fn term(&mut self, term: &'a Term<'a>, around: Span, is_recursive: &mut bool) -> &'a Term<'a> {
        let span = if term.span == Span::default() { around } else { term.span };
        descend(|| {
            if let Kind::Var(name) = term.kind {
                if self.inline.contains(&name) {
                    return self.term(self.terms[&name], span, is_recursive);
                }
                *is_recursive |= self.terms.contains_key(&name) && self.define(name, span);
            }
            let kind = term.kind.with_children(|_, child| self.term(child, span, is_recursive));
            self.store.term(kind, span)
        })
    }
}
