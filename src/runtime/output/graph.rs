//! Reads a whole result for `--shared`, as a graph in which a pair appears once however often it is
//! reached. Also finds the graph's cycles.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use hashbrown::HashMap;

use super::writer::{Position, Writer};
use super::{Part, Walk};
use crate::diagnostic::Result;
use crate::syntax::{Language, Name, Term};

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
    pub fields: Vec<[Field; 2]>,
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
const BYTES_PER_PAIR: usize = 160;

impl<'a> Graph<'a> {
    /// Evaluates as much of the result as `layout` asks for.
    pub fn read(walk: &mut Walk<'_, 'a>, language: Language) -> Result<Self> {
        walk.pending.keep_identities();
        let (fields, entries, leaves) = Default::default();
        let free = if walk.layout.normal { walk.pending.free_names() } else { Vec::new() };
        let mut graph = Self { root: Field::Omitted, fields, entries, leaves, free };
        let (mut nodes, mut deferred) = (HashMap::new(), 0);
        let mut unread = vec![None];
        while let Some(edge) = unread.pop() {
            let position = match edge {
                None => Position::Whole,
                Some(Edge { side: LEFT, .. }) => Position::PairLeft,
                Some(_) => Position::PairRight,
            };
            walk.audit(0)?;
            let field = match walk.next(position)? {
                None => Field::Omitted,
                Some(Part::Pair(id)) if walk.allowance == 0 || nodes.contains_key(&id) => {
                    walk.skip(2);
                    nodes.get(&id).map_or(Field::Omitted, |&node| Field::Pair(node))
                }
                Some(Part::Pair(id)) => {
                    let from = graph.fields.len();
                    walk.allowance -= 1;
                    walk.keep(BYTES_PER_PAIR);
                    nodes.insert(id, from);
                    graph.fields.push([Field::Omitted; 2]);
                    graph.entries.push(edge);
                    unread.extend([RIGHT, LEFT].map(|side| Some(Edge { from, side })));
                    Field::Pair(from)
                }
                Some(Part::Deferred) => {
                    graph.leaves.push(Leaf::Deferred(deferred));
                    deferred += 1;
                    Field::Leaf(graph.leaves.len() - 1)
                }
                Some(part) => {
                    graph.leaves.push(Leaf::starting_with(part, walk, language, edge.is_some())?);
                    Field::Leaf(graph.leaves.len() - 1)
                }
            };
            match edge {
                Some(edge) => graph.fields[edge.from][edge.side] = field,
                None => graph.root = field,
            }
        }
        Ok(graph)
    }

    pub fn largest_integer(&self) -> Option<&IBig> {
        let integers = self.leaves.iter().filter_map(|leaf| match leaf {
            Leaf::Part(Part::Int(value)) => Some(value),
            _ => None,
        });
        integers.max_by_key(|value| value.bit_len())
    }

    /// Every edge that leads to a pair, with that pair.
    pub fn edges(&self) -> impl Iterator<Item = (Edge, Node)> {
        let edges = |from| [LEFT, RIGHT].map(|side| Edge { from, side });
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
    fn starting_with(
        part: Part<'a>,
        walk: &mut Walk<'_, 'a>,
        language: Language,
        is_field: bool,
    ) -> Result<Self> {
        if let Part::Int(value) = &part {
            walk.keep(value.bit_len() / 8);
        }
        if !matches!(part, Part::Lambda(_) | Part::Variable(..)) {
            return Ok(Self::Part(part));
        }
        let is_enclosed = is_field && !matches!(part, Part::Variable(_, 0));
        let (mut text, kept) = (String::new(), walk.kept);
        let out = &mut |piece: &str| {
            kept.update(|bytes| bytes + piece.len());
            text.push_str(piece);
            Ok(())
        };
        walk.write_from(Some(part), &mut Writer::new(walk.store, language, out))?;
        if is_enclosed {
            text.insert(0, '(');
            text.push(')');
        }
        Ok(Self::Normal(text))
    }

    pub fn write(&self, deferred: &[&Term], writer: &mut Writer<'a, '_>) -> Result<()> {
        match self {
            Self::Part(part) => writer.part(part),
            Self::Deferred(number) => writer.term(deferred[*number]),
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
