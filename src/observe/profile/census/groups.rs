//! The running totals of a census: one for each class of node that it has met.

use std::cmp::Reverse;

use hashbrown::HashMap;
use index_vec::{IndexVec, define_index_type};
use skink_machine::{Machine, NODE_BYTES, Site, Word};

use super::{Class, Group, Kind};
use crate::observe::profile::size::Size;

/// A census keeps this many groups apart, so that a huge program's profile is bounded too.
const MOST_GROUPS: usize = 1000;

const CACHE_LINES: usize = 256;

define_index_type! { pub(super) struct GroupId = u32; }

pub(super) struct Groups {
    groups: IndexVec<GroupId, Group>,
    ids: HashMap<Class, GroupId>,
    /// The groups that were used last, by site and kind. This nearly always spares a look in `ids`.
    cache: [GroupId; CACHE_LINES],
}

impl Groups {
    pub fn new() -> Self {
        Self { groups: IndexVec::new(), ids: HashMap::new(), cache: [GroupId::new(0); CACHE_LINES] }
    }

    /// Ids are handed out in order.
    #[inline(always)]
    pub fn id(&mut self, class: Class) -> GroupId {
        let line = (class.site.0 as usize * 7 + class.kind as usize) % CACHE_LINES;
        if self.groups.get(self.cache[line]).is_none_or(|it| it.class != class) {
            self.cache[line] = self.find(class);
        }
        self.cache[line]
    }

    #[inline(never)]
    fn find(&mut self, class: Class) -> GroupId {
        let add = || self.groups.push(Group { class, size: Size::default() });
        *self.ids.entry(class).or_insert_with(add)
    }

    pub fn class(&self, id: GroupId) -> Class {
        self.groups[id].class
    }

    #[inline(always)]
    pub fn add_node(&mut self, class: Class, machine: &Machine, node: Word) -> GroupId {
        let digits =
            if class.kind == Kind::BigInteger { machine.heap.digit_bytes(node) } else { 0 };
        self.add(class, Size { nodes: 1, bytes: (NODE_BYTES + digits) as u64 })
    }

    #[inline]
    pub fn add_stack(&mut self, class: Class, words: usize) -> GroupId {
        self.add_bytes(class, words * size_of::<Word>())
    }

    #[inline]
    pub fn add_bytes(&mut self, class: Class, bytes: usize) -> GroupId {
        self.add(class, Size { nodes: 0, bytes: bytes as u64 })
    }

    #[inline(always)]
    fn add(&mut self, class: Class, size: Size) -> GroupId {
        let id = self.id(class);
        self.groups[id].size += size;
        id
    }

    /// Stack and tables count as the nodes that would fit in them.
    pub fn close(mut self) -> IndexVec<GroupId, Group> {
        for group in
            self.groups.iter_mut().filter(|it| matches!(it.class.kind, Kind::Stack | Kind::Table))
        {
            group.size.nodes = group.size.bytes.div_ceil(NODE_BYTES as u64);
        }
        self.groups
    }
}

/// The largest groups, and then one for all the rest of each kind.
pub(super) fn summarise(groups: IndexVec<GroupId, Group>) -> Vec<Group> {
    let mut groups = groups.raw;
    groups.retain(|group| group.size.bytes > 0);
    groups.sort_by_key(|group| Reverse(group.size.bytes));
    let mut rest = groups.split_off(groups.len().min(MOST_GROUPS));
    rest.sort_by_key(|group| group.class.kind);
    groups.extend(rest.chunk_by(|a, b| a.class.kind == b.class.kind).map(|alike| Group {
        class: Class::unretained(Site::default(), alike[0].class.kind),
        size: alike.iter().map(|group| group.size).sum(),
    }));
    groups.shrink_to_fit();
    groups
}
