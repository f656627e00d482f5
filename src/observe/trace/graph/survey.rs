//! The part of the machine's heap that a picture shows: what is near the redex, and the newest garbage.

use std::cmp::Reverse;
use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use skink_machine::{Holder, Node, Tag, Word};

use super::nodes::{Nodes, fields};
use super::picture::{Cell, Field, Picture, Role};
use super::slots::Slots;

const MOST_CELLS: usize = 60;
/// Garbage has the rest.
const MOST_LIVE: usize = 44;
/// In a larger heap, the search for garbage is given up.
const MOST_SEARCHED: usize = 20_000;

/// What a picture is about.
#[derive(Clone, Copy)]
pub(super) struct Focus<'f> {
    pub spine: &'f [Word],
    /// The node about to be overwritten.
    pub redex: Option<Word>,
    /// The node just overwritten.
    pub written: Option<Word>,
    /// Nodes numbered from here on are new.
    pub first_new: u32,
    /// Roots besides the machine's own.
    pub also_live: &'f [Word],
    /// Whether a collection is about to run.
    pub is_collection: bool,
}

impl Default for Focus<'_> {
    fn default() -> Self {
        let (spine, redex, written, also_live, is_collection) = Default::default();
        Self { spine, redex, written, first_new: u32::MAX, also_live, is_collection }
    }
}

impl Picture {
    pub(super) fn take(nodes: &mut Nodes, focus: Focus) -> Self {
        let (mut roots, outermost) = roots(nodes);
        let kept = focus.also_live.iter().copied().filter(|&it| nodes.numbering.contains(it));
        let first: Vec<_> = kept.chain(outermost.iter().copied()).collect();
        let centre = focus.redex.or(focus.written);
        roots.splice(0..0, centre.into_iter().chain(first.iter().copied()));

        let search = Neighbourhood::from(nodes, centre, &roots);
        let mut shown: Vec<_> = search.order.iter().copied().take(MOST_LIVE).collect();
        shown.sort_by_key(|node| !first.contains(node));
        for &node in &search.order {
            nodes.number(node);
        }
        if search.order.len() < MOST_SEARCHED {
            let dead = nodes.numbering.iter().filter(|(node, _)| !search.uses.contains_key(node));
            let mut dead: Vec<_> = dead.collect();
            dead.sort_unstable_by_key(|&(_, number)| Reverse(number));
            shown.extend(dead.iter().take(MOST_CELLS - shown.len()).rev().map(|&(node, _)| node));
        }

        let indices: HashMap<Word, usize> = shown.iter().copied().zip(0..).collect();
        let spine = unwound(nodes, focus.spine);
        let cells = shown.iter().filter_map(|&word| {
            let (node, number) = (nodes.machine.heap.node(word)?, nodes.number(word));
            let role = match search.uses.get(&word) {
                None => Role::Garbage,
                _ if focus.redex == Some(word) => Role::Redex,
                _ if focus.written == Some(word) => Role::Written,
                _ if number >= focus.first_new => Role::New,
                _ if spine.contains(&word) => Role::Spine,
                _ if node.is(Tag::BlackHole) => Role::Waiting,
                _ => Role::Plain,
            };
            let is_shared = search.uses.get(&word).is_some_and(|&uses| uses > 1);
            let field = |field: Word| match indices.get(&field) {
                Some(&index) => Field::Pointer(index),
                None if field.slot().is_some() => Field::Text(format!("#{}", nodes.number(field))),
                None => Field::Text(nodes.leaf(field).unwrap_or_default()),
            };
            let fields = fields(&node).map(field).collect();
            let (name, tag) = (nodes.name(word).map(Into::into), tag(nodes, word, &node));
            Some(Cell { number, name, tag, fields, role, is_shared, ..Cell::default() })
        });
        let cells: Vec<_> = cells.collect();
        // Until the first collection, slots are only handed out in order.
        let shows_slots = focus.is_collection || !nodes.numbering.vacated.is_empty();
        let slots = shows_slots.then(|| Slots::of(nodes.numbering, focus.first_new));
        let (hidden, slots) = (nodes.numbering.len() - cells.len(), slots.unwrap_or_default());
        Self { cells, hidden, outermost, slots }
    }

    /// Shows what a collection went on to do. The numbers of the nodes that it freed are in order.
    pub(super) fn collected(mut self, distances: &HashMap<u32, u32>, freed: &[u32]) -> Self {
        for cell in &mut self.cells {
            cell.distance = distances.get(&cell.number).copied();
            cell.role = match cell.distance {
                _ if freed.binary_search(&cell.number).is_ok() => Role::Freed,
                Some(0) => Role::Root,
                // A memo table keeps what no root leads to.
                Some(_) | None => Role::Marked,
            };
        }
        self
    }
}

/// What a node's first box says.
fn tag(nodes: &Nodes, word: Word, node: &Node) -> String {
    match node.tag() {
        Tag::Indirection => "→".into(),
        Tag::Pair => "pair".into(),
        Tag::Plain => "box".into(),
        Tag::Delayed => "delayed".into(),
        Tag::Lambda => nodes.binder(node),
        Tag::Big | Tag::Variable => nodes.leaf(word).unwrap_or_default(),
        _ => "@".into(),
    }
}

/// A spine's applications, with the lambdas and indirections that unwinding passed through.
fn unwound(nodes: &Nodes, applications: &[Word]) -> HashSet<Word> {
    let left = |&word: &Word| Some(nodes.machine.heap.node(word)?.left());
    let is_passed = |&word: &Word| {
        nodes
            .machine
            .heap
            .node(word)
            .is_some_and(|it| it.is(Tag::Lambda) || it.is(Tag::Indirection))
    };
    let mut spine: HashSet<Word> = applications.iter().copied().collect();
    for application in applications {
        let mut next = left(application);
        while let Some(word) = next.filter(|word| is_passed(word) && spine.insert(*word)) {
            next = left(&word);
        }
    }
    spine
}

/// Every root from the top of the stack down, and the first of the lowest spine.
fn roots(nodes: &Nodes) -> (Vec<Word>, Vec<Word>) {
    let (mut roots, mut outermost) = (Vec::new(), None);
    nodes.machine.for_each_frame(|frame| {
        let words = frame.roots.iter().map(|&(word, _)| word);
        let applications = match frame.holder {
            Holder::Host => 0,
            // The running spine's roots end with its head.
            Holder::Running(_) => frame.roots.len().saturating_sub(1),
            Holder::Waiting(_) => frame.roots.len(),
        };
        outermost = words.clone().take(applications).next().or(outermost);
        roots.extend(words);
    });
    (roots, outermost.into_iter().collect())
}

/// The live nodes, those nearest to the centre first.
struct Neighbourhood {
    order: Vec<Word>,
    /// How many fields point at each.
    uses: HashMap<Word, u32>,
}

impl Neighbourhood {
    fn from(nodes: &Nodes, centre: Option<Word>, roots: &[Word]) -> Self {
        let mut search = Self { order: Vec::new(), uses: HashMap::new() };
        let mut roots = roots.iter().copied();
        let mut queue: VecDeque<_> = centre.map(|centre| (centre, 0)).into_iter().collect();
        // The centre has half the picture to itself, before the other roots join in.
        loop {
            if queue.is_empty() || search.order.len() >= MOST_LIVE / 2 {
                queue.extend(roots.by_ref().map(|root| (root, 0)));
            }
            let Some((word, pointers)) = queue.pop_front() else { return search };
            let Some(node) = nodes.machine.heap.node(word) else { continue };
            if let Some(uses) = search.uses.get_mut(&word) {
                *uses += pointers;
            } else if search.order.len() < MOST_SEARCHED {
                search.uses.insert(word, pointers);
                search.order.push(word);
                // An indirection that only the stack holds shares nothing.
                let pointers = if node.is(Tag::Indirection) { pointers } else { 1 };
                queue.extend(fields(&node).map(|field| (field, pointers)));
            }
        }
    }
}
