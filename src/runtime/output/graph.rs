//! Reads a whole result for `--shared`, as a graph in which a pair appears once however often it is
//! reached. Also finds the graph's cycles.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use hashbrown::HashMap;

use super::printer::Walk;
use super::writer::{Position, Writer};
use super::{Part, Pending};
use crate::diagnostic::Result;
use crate::syntax::{Constructor, Name, Term};

/// A pair's number. Pairs are numbered as a depth-first walk meets them, so the root is 0.
pub(super) type Node = usize;

pub(super) const LEFT: usize = 0;
pub(super) const RIGHT: usize = 1;

#[derive(Clone, Copy)]
pub(super) enum Field {
    Pair(Node),
    /// An index into [`Graph::leaves`].
    Leaf(usize),
    Omitted,
}

/// One field of one pair.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Edge {
    pub from: Node,
    pub side: usize,
}

pub(super) struct Graph<'a> {
    pub root: Field,
    /// A choice has only the left.
    pub fields: Vec<[Field; 2]>,
    pub constructors: Vec<Constructor>,
    /// The edge by which the walk first reached each pair. Together they are a spanning tree.
    pub entries: Vec<Option<Edge>>,
    pub leaves: Vec<Leaf<'a>>,
    /// The names that are free in the leaves of a normal form.
    pub free: Vec<Name>,
}

pub(super) enum Leaf<'a> {
    Part(Part<'a>),
    /// The number of a deferred term.
    Deferred(usize),
    /// The text of a lambda or an application of a normal form.
    Normal(String),
}

/// An estimate of the memory that finding and printing a pair's sharing takes.
pub(super) const BYTES_PER_PAIR: usize = 160;

/// A graph that is being read.
pub(super) struct Reading<'a> {
    pub graph: Graph<'a>,
    /// The pair that each of the engine's numbers stands for.
    pub nodes: HashMap<u64, Node>,
    deferred: usize,
    /// The fields still to be read, the next last. `None` is the root.
    pub unread: Vec<Option<Edge>>,
    /// Whether the leaf of a normal form that is being written needs parentheses.
    pub is_enclosed: bool,
}

impl<'a> Reading<'a> {
    pub fn new(free: Vec<Name>) -> Self {
        let (fields, constructors, entries, leaves) = Default::default();
        let graph = Graph { root: Field::Omitted, fields, constructors, entries, leaves, free };
        Self { graph, nodes: HashMap::new(), deferred: 0, unread: vec![None], is_enclosed: false }
    }

    /// Evaluates as much of the result as the layout asks for.
    pub fn finish(
        &mut self,
        walk: &mut Walk<'a, '_>,
        pending: &mut dyn Pending<'a>,
    ) -> Result<&Graph<'a>> {
        while let Some(&edge) = self.unread.last() {
            let field = self.field(edge, walk, pending)?;
            self.advance(field);
        }
        Ok(&self.graph)
    }

    /// Sets the next field that is unread.
    pub fn advance(&mut self, field: Field) {
        let edge = self.unread.pop().flatten();
        if let Field::Pair(from) = field
            && from == self.graph.fields.len()
        {
            self.graph.fields.push([Field::Omitted; 2]);
            self.graph.entries.push(edge);
            self.unread.extend(self.graph.edges_from(from).rev().map(Some));
        }
        match edge {
            Some(edge) => self.graph.fields[edge.from][edge.side] = field,
            None => self.graph.root = field,
        }
    }

    pub fn add_pair(&mut self, constructor: Constructor, id: u64) -> Field {
        self.graph.constructors.push(constructor);
        Field::Pair(*self.nodes.entry(id).or_insert(self.graph.fields.len()))
    }

    pub fn add_leaf(&mut self, leaf: Leaf<'a>) -> Field {
        self.graph.leaves.push(leaf);
        Field::Leaf(self.graph.leaves.len() - 1)
    }

    pub fn leaf_of(&mut self, part: Part<'a>) -> Leaf<'a> {
        let Part::Deferred = part else { return Leaf::Part(part) };
        self.deferred += 1;
        Leaf::Deferred(self.deferred - 1)
    }

    fn field(
        &mut self,
        edge: Option<Edge>,
        walk: &mut Walk<'a, '_>,
        pending: &mut dyn Pending<'a>,
    ) -> Result<Field> {
        let position = edge.map_or(Position::Whole, |it| {
            Position::of_fields(self.graph.constructors[it.from])[it.side]
        });
        let leaf = if walk.writer.out.captured.is_some() {
            self.normal_leaf(walk, pending)?
        } else {
            match walk.next(pending, position)? {
                None => return Ok(Field::Omitted),
                Some(part @ Part::Data(_, id))
                    if walk.allowance == 0 || self.nodes.contains_key(&id) =>
                {
                    part.skip_fields(pending);
                    return Ok(self
                        .nodes
                        .get(&id)
                        .map_or(Field::Omitted, |&node| Field::Pair(node)));
                }
                Some(Part::Data(constructor, id)) => {
                    (walk.allowance, walk.kept) = (walk.allowance - 1, walk.kept + BYTES_PER_PAIR);
                    return Ok(self.add_pair(constructor, id));
                }
                Some(part @ (Part::Lambda(_) | Part::Variable(..))) => {
                    self.is_enclosed = edge.is_some() && !matches!(part, Part::Variable(_, 0));
                    let Some(part) = walk.admit(pending, part) else { return Ok(Field::Omitted) };
                    (walk.taken, walk.writer.out.captured) = (Some(part), Some(String::new()));
                    walk.writer.restart();
                    self.normal_leaf(walk, pending)?
                }
                Some(part) => {
                    walk.kept += if let Part::Int(value) = &part { value.bit_len() / 8 } else { 0 };
                    self.leaf_of(part)
                }
            }
        };
        Ok(self.add_leaf(leaf))
    }

    fn normal_leaf(
        &self,
        walk: &mut Walk<'a, '_>,
        pending: &mut dyn Pending<'a>,
    ) -> Result<Leaf<'a>> {
        walk.write_value(pending)?;
        let text = walk.writer.out.captured.take().unwrap_or_default();
        walk.kept += text.len();
        Ok(Leaf::Normal(if self.is_enclosed { format!("({text})") } else { text }))
    }
}

impl Graph<'_> {
    pub fn largest_integer(&self) -> Option<&IBig> {
        let integers = self.leaves.iter().filter_map(|leaf| match leaf {
            Leaf::Part(Part::Int(value)) => Some(value),
            _ => None,
        });
        integers.max_by_key(|value| value.bit_len())
    }

    pub fn edges_from(&self, from: Node) -> impl DoubleEndedIterator<Item = Edge> + use<> {
        (0..self.constructors[from].arity()).map(move |side| Edge { from, side })
    }

    /// Every edge that leads to a pair, with that pair.
    pub fn edges(&self) -> impl Iterator<Item = (Edge, Node)> {
        let edges = |from| self.edges_from(from);
        (0..self.fields.len()).flat_map(edges).filter_map(|edge| Some((edge, self.target(edge)?)))
    }

    fn target(&self, edge: Edge) -> Option<Node> {
        match self.fields[edge.from][edge.side] {
            Field::Pair(node) => Some(node),
            Field::Leaf(_) | Field::Omitted => None,
        }
    }

    /// Tarjan's algorithm, retracing the spanning tree. There must be a pair.
    pub fn components(&self) -> Components {
        const OPEN: Node = Node::MAX;
        let count = self.fields.len();
        let mut found = Components { leaders: vec![OPEN; count], members: Vec::new() };
        let mut lowest: Vec<Node> = (0..count).collect();
        let mut open = vec![0];
        let mut edge = Edge { from: 0, side: LEFT };
        loop {
            let node = edge.from;
            if edge.side <= RIGHT {
                match self.target(edge) {
                    Some(next) if self.entries[next] == Some(edge) => {
                        open.push(next);
                        edge = Edge { from: next, side: LEFT };
                        continue;
                    }
                    Some(next) if found.leaders[next] == OPEN => {
                        lowest[node] = lowest[node].min(next);
                    }
                    _ => {}
                }
            } else {
                if lowest[node] == node {
                    for member in open.drain(open.partition_point(|&other| other < node)..) {
                        found.leaders[member] = node;
                        found.members.push(member);
                    }
                }
                let Some(entry) = self.entries[node] else { return found };
                lowest[entry.from] = lowest[entry.from].min(lowest[node]);
                edge = entry;
            }
            edge.side += 1;
        }
    }
}

impl<'a> Leaf<'a> {
    pub fn write(&self, deferred: &[&Term], writer: &mut Writer<'a, '_>) -> Result<()> {
        match self {
            Self::Part(part) => writer.part(part),
            Self::Deferred(number) => match deferred.get(*number) {
                Some(term) => writer.term(term),
                None => writer.omission(),
            },
            Self::Normal(text) => writer.leaf(text),
        }
    }
}

/// The strongly connected components. Each is a subtree of the spanning tree, under its leader.
pub(super) struct Components {
    /// For each pair, the first pair of its component.
    pub leaders: Vec<Node>,
    members: Vec<Node>,
}

impl Components {
    /// Each component's pairs in ascending order, after all the components that it points at.
    pub fn iter(&self) -> impl Iterator<Item = &[Node]> {
        self.members.chunk_by(|&a, &b| self.leaders[a] == self.leaders[b])
    }
}
