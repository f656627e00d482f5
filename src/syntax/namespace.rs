//! Maps from names to bindings that share their structure, for the linker.
//!
//! A file exports all that its imports do, so a map apiece would be quadratic in a chain of files.
//! Here a map is a persistent binary trie on the bits of the name, lowest first. An operation on two
//! maps skips the subtries that they share, and the pairs of subtries that it has met before.

use hashbrown::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use lasso::Key;

use super::Name;

/// Tells a binding from the others of its name.
pub(super) type BindingId = u32;

index_vec::define_index_type! {
    /// A map, or a subtrie of one. It never changes.
    pub(super) struct Namespace = u32;
}

pub(super) const EMPTY: Namespace = Namespace::from_raw_unchecked(0);

#[derive(Clone, Copy)]
enum Node {
    Empty,
    Leaf(Name, BindingId),
    Fork([Namespace; 2]),
}

/// Owns the maps.
pub(super) struct Namespaces {
    nodes: IndexVec<Namespace, Node>,
    overlays: HashMap<[Namespace; 2], Namespace>,
    /// The pairs in which [`Self::changed`] has found nothing.
    unchanged: HashSet<[Namespace; 2]>,
}

impl Namespaces {
    pub fn new() -> Self {
        Self { nodes: index_vec![Node::Empty], overlays: HashMap::new(), unchanged: HashSet::new() }
    }

    pub fn contains(&self, map: Namespace, name: Name) -> bool {
        self.get(map, name, 0).is_some()
    }

    pub fn insert(&mut self, map: Namespace, name: Name, binding: BindingId) -> Namespace {
        let leaf = self.nodes.push(Node::Leaf(name, binding));
        self.overlay(map, leaf)
    }

    /// The names of both maps. Where both have one, `over` wins.
    pub fn overlay(&mut self, under: Namespace, over: Namespace) -> Namespace {
        self.overlay_at(under, over, 0)
    }

    /// The entries of `old` that `new` does not have, oldest binding first.
    pub fn changed(&mut self, old: Namespace, new: Namespace) -> Vec<(Name, BindingId)> {
        let mut found = Vec::new();
        self.changed_at(old, new, 0, &mut found);
        found.sort_by_key(|&(_, binding)| binding);
        found
    }

    fn get(&self, map: Namespace, name: Name, depth: u32) -> Option<BindingId> {
        match self.nodes[map] {
            Node::Empty => None,
            Node::Leaf(own, binding) => (own == name).then_some(binding),
            Node::Fork(halves) => self.get(halves[side(name, depth)], name, depth + 1),
        }
    }

    fn overlay_at(&mut self, under: Namespace, over: Namespace, depth: u32) -> Namespace {
        let are_forks = match (self.nodes[under], self.nodes[over]) {
            _ if under == over => return over,
            (_, Node::Empty) => return under,
            (Node::Empty, _) => return over,
            (Node::Leaf(old, _), Node::Leaf(new, _)) if old == new => return over,
            nodes => matches!(nodes, (Node::Fork(_), Node::Fork(_))),
        };
        if are_forks && let Some(&known) = self.overlays.get(&[under, over]) {
            return known;
        }
        let (lower, upper) = (self.halves(under, depth), self.halves(over, depth));
        let whole = match [0, 1].map(|side| self.overlay_at(lower[side], upper[side], depth + 1)) {
            halves if halves == upper => over,
            halves if halves == lower => under,
            halves => self.nodes.push(Node::Fork(halves)),
        };
        if are_forks {
            self.overlays.insert([under, over], whole);
        }
        whole
    }

    fn changed_at(
        &mut self,
        old: Namespace,
        new: Namespace,
        depth: u32,
        found: &mut Vec<(Name, BindingId)>,
    ) {
        match self.nodes[old] {
            Node::Leaf(name, binding) if self.get(new, name, depth) != Some(binding) => {
                found.push((name, binding));
            }
            Node::Fork(halves) if old != new && !self.unchanged.contains(&[old, new]) => {
                let count = found.len();
                for (old, new) in halves.into_iter().zip(self.halves(new, depth)) {
                    self.changed_at(old, new, depth + 1, found);
                }
                if found.len() == count {
                    self.unchanged.insert([old, new]);
                }
            }
            _ => {}
        }
    }

    /// A map's names with a 0 at this depth, and those with a 1.
    fn halves(&self, map: Namespace, depth: u32) -> [Namespace; 2] {
        match self.nodes[map] {
            Node::Empty => [EMPTY; 2],
            Node::Leaf(name, _) => {
                [0, 1].map(|it| if it == side(name, depth) { map } else { EMPTY })
            }
            Node::Fork(halves) => halves,
        }
    }
}

fn side(name: Name, depth: u32) -> usize {
    name.into_usize() >> depth & 1
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn they_behave_as_plain_maps(steps in prop::collection::vec(any::<[u8; 3]>(), 0..100)) {
            let (mut all, mut maps) = (Namespaces::new(), vec![(EMPTY, BTreeMap::new())]);
            for (binding, [first, second, name]) in (0..).zip(steps) {
                let [(under, mut model), (over, upper)] =
                    [first, second].map(|it| maps[usize::from(it) % maps.len()].clone());
                let mut changed = Vec::from_iter(model.clone());
                changed.retain(|(name, binding)| upper.get(name) != Some(binding));
                changed.sort_by_key(|&(_, binding)| binding);
                prop_assert_eq!(all.changed(under, over), changed);

                let name = Name::try_from_usize(usize::from(name % 32)).unwrap();
                prop_assert_eq!(all.contains(under, name), model.contains_key(&name));
                let both = all.overlay(under, over);
                model.extend(upper.into_iter().chain([(name, binding)]));
                maps.push((all.insert(both, name, binding), model));
            }
        }
    }
}
