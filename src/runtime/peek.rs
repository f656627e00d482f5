//! Shows a value as far as it has been evaluated, with `_` for the rest.
//!
//! Read-back rewrites the graph as it goes. This reader only borrows the machine, so looking at a value
//! changes neither what is evaluated nor any count.

use hashbrown::HashMap;
use skink_machine::{Machine, Op, Tag, Word};

use super::Runtime;
use super::results::as_data;
use super::template::awaited_lambda;
use super::variables::as_variable;
use crate::compile::Sources;
use crate::diagnostic::{Result, inert};
use crate::syntax::{
    Constructor, Kind, Name, Side, Span, Store, Term, Unary, descend, free_names, print_short,
};

/// Finding even the first digits of a longer integer would be slow.
const MOST_DIGIT_BYTES: usize = 1024;

/// Reads sources of lifetime `'s` into terms of the lifetime `'a`, which may be shorter.
pub(super) struct Peeker<'p, 's, 'a> {
    machine: &'p Machine,
    sources: &'p Sources<'s>,
    store: &'a Store<'a>,
    /// How many more nodes to read. This is also what ends a cycle.
    allowance: usize,
}

impl<'p, 's: 'a, 'a> Peeker<'p, 's, 'a> {
    /// It reads enough for so many characters.
    pub fn new(
        machine: &'p Machine,
        sources: &'p Sources<'s>,
        store: &'a Store<'a>,
        characters: usize,
    ) -> Self {
        Self { machine, sources, store, allowance: characters }
    }

    pub fn term(&mut self, graph: Word) -> &'a Term<'a> {
        let kind = match self.allowance.checked_sub(1) {
            Some(left) => {
                self.allowance = left;
                descend(|| self.kind(self.machine.heap.resolve(graph)))
            }
            None => self.placeholder("…"),
        };
        self.store.term(kind, Span::default())
    }

    fn kind(&mut self, graph: Word) -> Kind<'a> {
        let (machine, heap) = (self.machine, &self.machine.heap);
        match graph {
            Word::NIL => Kind::Nil,
            Word::EMPTY => Kind::Unit,
            Word::FALSE | Word::TRUE => Kind::Bool(graph == Word::TRUE),
            // The collector has made this selection, and only a count is left of it.
            _ if let Some(node) = heap.node_of(graph, Tag::App)
                && node.left().is(Op::Picked) =>
            {
                self.term(node.right()).kind
            }
            _ if heap.evaluated(graph).is_none() => self.placeholder("_"),
            _ if heap.digit_bytes(graph) > MOST_DIGIT_BYTES => self.placeholder("<huge>"),
            _ if let Some(integer) = heap.as_integer(graph) => {
                Kind::Int(self.store.integer(integer.into_owned()))
            }
            _ if let Some((constructor, pair)) = as_data(machine, graph) => match constructor {
                Constructor::Pair => Kind::Pair(self.term(pair.left()), self.term(pair.right())),
                Constructor::Tuple => Kind::Tuple(self.term(pair.left()), self.term(pair.right())),
                Constructor::Choice(side) => {
                    Kind::Unary(Unary::Choose(side), self.term(pair.right()))
                }
            },
            _ if let Some((name, arguments)) = as_variable(machine, graph) => {
                arguments.into_iter().fold(Kind::Var(name), |function, argument| {
                    Kind::Apply(self.store.term(function, Span::default()), self.term(argument))
                })
            }
            _ if let Some(lambda) = self.lambda(graph) => {
                let name = self.sources.function_names.get(&lambda.address());
                name.map_or(lambda.kind, |&name| Kind::Var(name))
            }
            _ => self.placeholder("_"),
        }
    }

    fn lambda(&self, value: Word) -> Option<&'s Term<'s>> {
        awaited_lambda(self.machine, self.sources, value)
    }

    fn placeholder(&self, text: &str) -> Kind<'a> {
        Kind::Var(self.store.name(text))
    }

    /// What an expression is already known to be. `graphs` has its free names.
    fn expression(&mut self, term: &'a Term<'a>, graphs: &HashMap<Name, Word>) -> &'a Term<'a> {
        let term = term.bare();
        if let Some(graph) = self.place(term, graphs) {
            return self.term(graph);
        }
        let kind = match term.kind {
            Kind::Int(_) | Kind::Bool(_) | Kind::Nil | Kind::Unit | Kind::Lambda(..) => term.kind,
            _ if term.constructor().is_some() => {
                term.kind.with_children(|_, field| descend(|| self.expression(field, graphs)))
            }
            _ => self.placeholder("_"),
        };
        self.store.term(kind, Span::default())
    }

    /// The graph of a name, or of a field that evaluated data leads to from one.
    fn place(&self, term: &'a Term<'a>, graphs: &HashMap<Name, Word>) -> Option<Word> {
        let (wanted, side, whole) = match term.bare().kind {
            Kind::Var(name) => return graphs.get(&name).copied(),
            Kind::Unary(Unary::Head, whole) => (Constructor::Pair, Side::First, whole),
            Kind::Unary(Unary::Tail, whole) => (Constructor::Pair, Side::Second, whole),
            Kind::Unary(Unary::Select(side), whole) => (Constructor::Tuple, side, whole),
            _ => return None,
        };
        let whole = self.machine.heap.resolve(descend(|| self.place(whole, graphs))?);
        let (constructor, pair) = as_data(self.machine, whole)?;
        (constructor == wanted).then(|| [pair.left(), pair.right()][side as usize])
    }
}

impl<'a> Runtime<'a> {
    /// An expression over the defined names, as far as it has been evaluated, in `width` characters.
    pub fn peek(&mut self, term: &'a Term<'a>, width: usize) -> Result<String> {
        let (store, language) = (self.sources().store, self.language);
        let graph = |name| Ok((name, self.load(store.term(Kind::Var(name), term.span))?));
        let graphs = free_names(term).into_iter().map(graph).collect::<Result<_>>()?;
        let scratch = store.scratch();
        let mut peeker = Peeker::new(&self.machine, self.sources(), &scratch, width);
        Ok(inert(&print_short(&scratch, peeker.expression(term, &graphs), language, width)))
    }
}
