//! Prints a graph as a program of the graph's size.
//!
//! A shared pair becomes a `let`, and a strongly connected component one `fix` around its spanning
//! tree. Its other pairs, where they need a name, are picked out of that tree by head and tail:
//!
//! ```text
//! fix (lambda p. let p1 = #p in 1 @ p @ p1)
//! ```

use hashbrown::{HashMap, HashSet};

use super::graph::{Components, Edge, Field, Graph, LEFT, Leaf, Node};
use super::writer::Writer;
use super::{Part, Terms};
use crate::diagnostic::Result;
use crate::syntax::{self, Constructor, Notation, Side, Term, Unary};

pub(super) fn write<'a>(
    graph: &Graph<'a>,
    read: &Terms,
    writer: &mut Writer<'a, '_>,
) -> Result<()> {
    for &(name, value) in &read.definitions {
        writer.text(&format!("let {} = ", writer.store.spelling(name)))?;
        writer.term(value)?;
        writer.text(" in\n")?;
        writer.restart();
    }
    if let Field::Leaf(leaf) = graph.root {
        return graph.leaves[leaf].write(&read.terms, writer);
    }
    if graph.fields.is_empty() {
        return writer.omission();
    }
    let components = graph.components();
    let mut program = Program::new(graph, read, &components, writer);
    components.iter().try_for_each(|members| program.component(members))
}

/// What points at a pair.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// The edges from other components.
    outside: u8,
    /// Whether an edge of its own component does, besides that of the spanning tree.
    inside: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    InsideFix,
    AfterFix,
}

struct Program<'p, 'a, 'o> {
    graph: &'p Graph<'a>,
    deferred: &'p [&'p Term<'p>],
    leaders: &'p [Node],
    uses: Vec<Uses>,
    names: Names,
    writer: &'p mut Writer<'a, 'o>,
}

impl<'p, 'a, 'o> Program<'p, 'a, 'o> {
    fn new(
        graph: &'p Graph<'a>,
        read: &'p Terms<'p>,
        found: &'p Components,
        writer: &'p mut Writer<'a, 'o>,
    ) -> Self {
        let leaders = &found.leaders;
        let mut uses = vec![Uses::default(); leaders.len()];
        for (edge, node) in graph.edges() {
            if leaders[edge.from] != leaders[node] {
                uses[node].outside = uses[node].outside.saturating_add(1);
            } else if graph.entries[node] != Some(edge) {
                uses[node].inside = true;
            }
        }
        let mut names = Names::default();
        names.reserved.extend(graph.free.iter().map(|&name| writer.store.spelling(name)));
        let terms = graph.leaves.iter().filter_map(|leaf| match leaf {
            Leaf::Part(Part::Term(term)) => Some(*term),
            _ => None,
        });
        let free = terms.chain(read.terms.iter().copied()).flat_map(syntax::free_names);
        let defined = read.definitions.iter().map(|&(name, _)| name);
        names.reserved.extend(free.chain(defined).map(|name| writer.store.spelling(name)));
        Self { graph, deferred: &read.terms, leaders, uses, names, writer }
    }

    /// Whether a pair is on no cycle and used once, and so is written where it is used.
    fn is_inline(&self, node: Node) -> bool {
        self.leaders[node] == node && !self.uses[node].inside && self.uses[node].outside <= 1
    }

    fn component(&mut self, members: &[Node]) -> Result<()> {
        let leader = members[0];
        if leader == 0 {
            return self.definition(members);
        }
        if self.is_inline(leader) {
            return Ok(());
        }
        self.writer.text(&format!("let {} = ", self.names.of(leader)))?;
        self.definition(members)?;
        self.writer.text(" in\n")?;
        self.aliases(members, Scope::AfterFix)
    }

    fn definition(&mut self, members: &[Node]) -> Result<()> {
        let leader = members[0];
        if !self.uses[leader].inside {
            return self.tree(leader);
        }
        let (Notation { fix, lambda, .. }, name) = (self.writer.notation, self.names.of(leader));
        let (opening, closing) = match self.writer.language.is_algebraic() {
            true => (format!("{fix}{name} is "), ""),
            false => (format!("{fix}({lambda}{name}. "), ")"),
        };
        self.writer.text(&opening)?;
        self.aliases(members, Scope::InsideFix)?;
        self.tree(leader)?;
        self.writer.text(closing)
    }

    /// Writes a pair, down to the pairs that have names.
    fn tree(&mut self, root: Node) -> Result<()> {
        let graph = self.graph;
        self.writer.restart();
        self.writer.open(graph.constructors[root])?;
        let mut unwritten: Vec<_> = graph.edges_from(root).rev().collect();
        while let Some(edge) = unwritten.pop() {
            match self.graph.fields[edge.from][edge.side] {
                Field::Omitted => self.writer.omission()?,
                Field::Leaf(leaf) => self.graph.leaves[leaf].write(self.deferred, self.writer)?,
                Field::Pair(node) if self.is_inline(node) || self.spans(edge, node) => {
                    self.writer.open(graph.constructors[node])?;
                    unwritten.extend(graph.edges_from(node).rev());
                }
                Field::Pair(node) => {
                    let name = self.mention(node);
                    self.writer.leaf(&name)?;
                }
            }
        }
        Ok(())
    }

    /// In `lamp` an alias is the first field of a tuple, where it waits until the `fix` is tied.
    fn mention(&mut self, node: Node) -> String {
        let is_in_tuple = self.writer.language.is_algebraic() && self.leaders[node] != node;
        format!("{}{}", self.names.of(node), if is_in_tuple { ".1" } else { "" })
    }

    /// The text before and after a node that follows one of its edges.
    fn selector(&self, edge: Edge) -> [&'static str; 2] {
        let notation = self.writer.notation;
        match self.graph.constructors[edge.from] {
            Constructor::Pair if !self.writer.language.is_algebraic() => {
                [[notation.head, notation.tail][edge.side], ""]
            }
            Constructor::Pair => [Unary::Head, Unary::Tail][edge.side].around(),
            Constructor::Tuple => Unary::Select(Side::first_if(edge.side == LEFT)).around(),
            Constructor::Choice(_) => ["match ", " with | $1 x -> x | $2 x -> x end"],
        }
    }

    /// Whether an edge belongs to the spanning tree of a component.
    fn spans(&self, edge: Edge, node: Node) -> bool {
        self.leaders[node] != node && self.graph.entries[node] == Some(edge)
    }

    /// Names the pairs under a component's leader that `scope` refers to.
    fn aliases(&mut self, members: &[Node], scope: Scope) -> Result<()> {
        let (leader, entries) = (members[0], &self.graph.entries);
        let mut named: HashSet<Node> = HashSet::new();
        let mut on_a_path: HashSet<Node> = HashSet::new();
        for &node in members[1..].iter().rev() {
            let uses = self.uses[node];
            let is_used = match scope {
                Scope::InsideFix => uses.inside,
                Scope::AfterFix => uses.outside > 0,
            };
            if is_used {
                named.insert(node);
            } else if !on_a_path.contains(&node) {
                continue;
            }
            // Naming each fork too keeps the paths apart, and so their total length linear.
            named.extend(entries[node].map(|edge| edge.from).filter(|&up| !on_a_path.insert(up)));
        }
        for &node in members[1..].iter().filter(|node| named.contains(*node)) {
            let (mut path, mut endings, mut above) = (String::new(), Vec::new(), node);
            while let Some(edge) = entries[above] {
                let [before, after] = self.selector(edge);
                path += before;
                endings.push(after);
                above = edge.from;
                if above == leader || named.contains(&above) {
                    break;
                }
            }
            path += &self.mention(above);
            path.extend(endings.into_iter().rev());
            if self.writer.language.is_algebraic() {
                path = format!("({path}, ())");
            }
            // A `let` of native `ulc` is strict, and would need the `fix` before it is tied.
            if scope == Scope::InsideFix && self.writer.notation.rules.quotes_fields() {
                path = format!("cons head {path} tail {path}");
            }
            let end = if scope == Scope::InsideFix { ' ' } else { '\n' };
            self.writer.text(&format!("let {} = {path} in{end}", self.names.of(node)))?;
        }
        Ok(())
    }
}

/// Hands out `p`, `p1`, `p2`, … as pairs are first mentioned.
#[derive(Default)]
struct Names {
    given: HashMap<Node, String>,
    /// Free in some printed function, so not to be bound.
    reserved: HashSet<String>,
    tried: usize,
}

impl Names {
    fn of(&mut self, node: Node) -> &str {
        self.given.entry(node).or_insert_with(|| {
            loop {
                let name = if self.tried == 0 { "p".into() } else { format!("p{}", self.tried) };
                self.tried += 1;
                if !self.reserved.contains(&name) {
                    return name;
                }
            }
        })
    }
}
