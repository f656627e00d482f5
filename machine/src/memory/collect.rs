//! Runs a collection: finds the roots, has `skink_gc` mark from them, and frees the tables beside the
//! heap. Marking also skips indirections, and takes the field for a waiting head or tail.

use std::time::Instant;

use skink_gc::{Collection, Edge, Key, Scope, Slots, Tracer};

use super::policy::Usage;
use super::roots::Segment;
use super::selectors::Chains;
use super::statics::Search;
use crate::fault::Fault;
use crate::layout::{Continuation, Frame, NODE_BYTES, Node, Op, Site, Tag, Word};
use crate::machine::{Control, Machine};

/// The field that an unevaluated head or tail would give, if its pair is already there.
#[inline(always)]
pub(crate) fn selected_field(node: &Node, read: impl Fn(Key) -> Node) -> Option<Word> {
    let (operand, takes_head) = node.selection()?;
    let pair = read(past_indirections(operand, &read).key()?);
    pair.is(Tag::Pair).then(|| if takes_head { pair.left() } else { pair.right() })
}

pub(super) fn past_indirections(mut word: Word, read: impl Fn(Key) -> Node) -> Word {
    while let Some(node) = word.key().map(&read).filter(|node| node.is(Tag::Indirection)) {
        word = node.left();
    }
    word
}

struct Marker {
    /// Only a major collection looks for the definitions still needed.
    search: Option<Search>,
    counts_selections: bool,
    work: u64,
    chains: Chains,
}

impl Tracer<Node> for Marker {
    /// Skips indirections. It also resolves a head or tail of an evaluated pair, which would
    /// otherwise keep the pair's other field alive.
    #[inline(always)]
    fn bypass(&mut self, slots: &mut Slots<Node>, key: Key) -> Option<Word> {
        let node = slots[key];
        if node.is(Tag::Indirection) {
            return Some(node.left());
        }
        if !self.counts_selections {
            return self.chains.resolve(slots, key);
        }
        let field = selected_field(&node, |key| slots[key])?;
        slots[key].replace_keeping_mark(Node::app(Op::Picked.at(Site(0)), field, Site(0)));
        None
    }

    #[inline(always)]
    fn reached(&mut self, node: &Node) {
        self.work += 1;
        if let Some(search) = &mut self.search {
            search.add_node(node);
        }
    }
}

#[inline(always)]
fn keep(collection: &mut Collection<'_, Node, Marker>, root: Word) {
    collection.tracer.work += 1;
    if let Some(key) = root.key() {
        collection.keep(key);
    }
}

impl Machine {
    /// The bytes that count toward the heap limit. Just after a major collection, all are live.
    pub fn bytes_in_use(&self) -> usize {
        let nodes = self.heap.old() + self.heap.young();
        let stacks = self.stack_words() * size_of::<Word>();
        nodes * NODE_BYTES + self.big_integers.bytes + stacks + self.policy.host_bytes
    }

    /// Counts toward the heap limit the memory that the host now holds for the run.
    pub fn set_host_bytes(&mut self, bytes: usize) {
        self.policy.host_bytes = bytes;
    }

    /// The bytes that the last major collection found alive.
    pub fn live_bytes(&self) -> usize {
        self.policy.live_after_major
    }

    /// The nodes that survived the last collection. Just after a major one, exactly the live nodes.
    pub fn survivors(&self) -> impl Iterator<Item = (Word, Node)> {
        self.heap.survivors().map(|(key, node)| (key.into(), *node))
    }

    /// How many survivors there are.
    pub fn survivor_count(&self) -> usize {
        self.heap.old()
    }

    pub(crate) fn collect_if_due(&mut self) -> Result<(), Fault> {
        self.policy.wants_room = self.big_integers.take_request();
        let due = if self.policy.wants_room {
            Some(Scope::Major)
        } else if self.settings.gc_stress {
            // Runs of minor collections are what test the write barrier.
            Some(if self.steps().is_multiple_of(3) { Scope::Major } else { Scope::Minor })
        } else {
            self.policy.due(self.usage())
        };
        if self.steps() == 0 && !self.statics.has_young {
            // With no definitions, a graph just loaded has no garbage to tell from it.
            self.statistics.peak_live_nodes = self.heap.old() + self.heap.young();
        }
        let scope =
            due.or(self.statics.has_young.then_some(Scope::Major)).map(|due| self.collect(due));
        let is_exhausted =
            scope == Some(Scope::Major) && self.policy.is_exhausted(self.resident_bytes());
        if is_exhausted { Err(Fault::HeapLimit) } else { self.prepare_to_grow() }
    }

    pub(crate) fn usage(&self) -> Usage {
        Usage {
            young: self.heap.young() * NODE_BYTES + self.big_integers.young_bytes,
            total: self.bytes_in_use(),
            resident: self.resident_bytes(),
        }
    }

    /// The memory that nodes, stacks, digits and the ledger take up, whether in use or not.
    pub(super) fn resident_bytes(&self) -> usize {
        let stacks = size_of_val(&self.stack.words[..])
            + size_of_val(&self.held.words[..])
            + self.plans.stack_bytes()
            + self.heap.remembered_bytes()
            + self.ledger.as_ref().map_or(0, |ledger| ledger.slots() * size_of::<u32>());
        self.heap.resident() * NODE_BYTES
            + self.big_integers.bytes
            + stacks
            + self.policy.host_bytes
    }

    /// After a major collection, gives back the memory that is unlikely to be needed soon.
    #[expect(unsafe_code, reason = "the system fills released pages with zeros")]
    fn release_memory(&mut self, freed_digits: usize) {
        let is_pressed = std::mem::take(&mut self.policy.wants_room)
            || self.policy.is_pressed(self.resident_bytes());
        let stack = self.stack.words.len();
        if let Control::Execute(_) = self.control {
            self.stack.top = self.stack.base;
        }
        self.stack.trim(self.code.reach, is_pressed);
        self.plans.trim(self.stack.words.len());
        let kept = if is_pressed { 0 } else { self.policy.worth_keeping() / NODE_BYTES };
        // SAFETY: a node is three integers, so any bytes are a node.
        unsafe { self.heap.release(kept) };
        if is_pressed || freed_digits > 1 << 22 || self.stack.words.len() < stack {
            skink_gc::release_freed_memory();
        }
    }

    /// Collects now, at a poll or between evaluations. Gives the scope, which may be wider.
    pub fn collect(&mut self, scope: Scope) -> Scope {
        let started = Instant::now();
        let scope = if std::mem::take(&mut self.statics.has_young) { Scope::Major } else { scope };
        self.follow_definitions(scope);
        let before = self.usage();
        let (work, freed_digits) = self.mark_and_sweep(scope);
        self.forget_freed_definitions(scope);
        self.policy.collected(scope, before, work as usize, self.bytes_in_use());
        match scope {
            Scope::Minor => self.statistics.minor_work += work,
            Scope::Major => {
                self.release_memory(freed_digits);
                self.statistics.major_collections += 1;
                self.statistics.peak_live_nodes =
                    self.statistics.peak_live_nodes.max(self.heap.old());
            }
        }
        if self.settings.gc_stress {
            self.verify();
        }
        self.statistics.collections += 1;
        self.statistics.gc_time += started.elapsed();
        scope
    }

    /// Gives the nodes and words looked at, and the bytes of digits freed.
    fn mark_and_sweep(&mut self, scope: Scope) -> (u64, usize) {
        let counts_selections = self.counts_calls();
        let Self { heap, stack, code, plans, statics, held, loose, .. } = self;
        let is_major = scope == Scope::Major;
        let marker = Marker {
            search: is_major.then(|| Search::new(statics, code)),
            counts_selections,
            work: 0,
            chains: Chains::new(heap.survivors_mark(scope)),
        };
        let mut collection = heap.collect(scope, marker);

        if let Control::Unwind(head) | Control::Enter(head) = self.control {
            keep(&mut collection, head);
        }
        let mut next = Some(Segment::topmost(stack, self.control));
        while let Some(segment) = next {
            segment.for_each_word(stack, code, plans, |word, _| keep(&mut collection, word));
            if let Some(Continuation::Code { address, .. }) = segment.continuation
                && let Some(search) = &mut collection.tracer.search
            {
                search.add_address(address);
            }
            next = segment.below(stack).filter(|below| {
                let frame = Frame(stack.words[below.end]);
                stack.words[below.end] = frame.scanned().0;
                is_major || !frame.is_scanned()
            });
        }
        for held in [held, loose] {
            held.scan(is_major).iter().for_each(|&word| keep(&mut collection, word));
        }

        while let Some(search) = &mut collection.tracer.search {
            let found = search.advance(statics, code);
            if found.is_empty() {
                for (entry, &needed) in statics.definitions.iter_mut().zip(&search.needed) {
                    *entry = if needed { *entry } else { Word::UNIT };
                }
                break;
            }
            for definition in found {
                keep(&mut collection, statics.definitions[definition.0 as usize]);
            }
        }

        plans.update_cells(collection.heap(), is_major);
        let freed_digits = self.big_integers.sweep(scope, collection.heap());
        let work = collection.tracer.work;
        collection.sweep();
        (work, freed_digits)
    }

    /// Panics unless every root and every edge leads to a live node.
    fn verify(&self) {
        self.heap.verify();
        let check = |root: Word| {
            assert!(root.key().is_none_or(|key| self.heap.is_old(key)), "{root:?} was freed");
        };
        self.statics.definitions.iter().for_each(|&root| check(root));
        self.for_each_frame(|frame| frame.roots.iter().for_each(|&(root, _)| check(root)));
    }
}
