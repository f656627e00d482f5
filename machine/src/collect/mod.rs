//! Runs a collection: finds the roots, has `skink_gc` mark from them, and frees the tables beside the
//! heap. Marking also skips indirections, and takes the field for a waiting head or tail.

mod ephemerons;
mod pace;
mod room;
mod selectors;
mod uses;

use skink_gc::{Collection, Key, Rows, Scope, Slots, Tracer};

use self::ephemerons::{Ephemerons, Eviction};
use self::selectors::Chains;
use self::uses::Uses;
use crate::clock::Instant;
use crate::fault::Fault;
use crate::heap::{Heap, Usage};
use crate::layout::{Continuation, Frame, NODE_BYTES, Node, Op, Site, Tag, Word};
use crate::machine::Machine;
use crate::thread::{Control, Segment, Thread};

/// To search a piece of code for definitions costs as much as to mark so many nodes.
const WORK_PER_LEAD: u64 = 4;

struct Marker {
    /// Only a major collection looks for the definitions still needed.
    uses: Option<Uses>,
    counts_selections: bool,
    work: u64,
    chains: Chains,
    ephemerons: Ephemerons,
}

impl Tracer<Node> for Marker {
    /// Skips indirections. It also resolves a head or tail of an evaluated pair, which would
    /// otherwise keep the pair's other field alive.
    #[inline(always)]
    fn bypass(&mut self, slots: &mut Slots<Node>, rows: &Rows<Word>, key: Key) -> Option<Word> {
        let node = slots[key];
        if node.is(Tag::Indirection) {
            return Some(node.left());
        }
        if !self.counts_selections {
            return self.chains.resolve(slots, rows, key);
        }
        let field = node.selected_field(|key| slots[key], rows)?;
        slots[key].replace_keeping_mark(Node::app(Op::Picked.at(Site(0)), field, Site(0)));
        None
    }

    #[inline(always)]
    fn reached(&mut self, key: Key, node: &Node) {
        self.work += 1;
        self.ephemerons.reached(key);
        if let Some(uses) = &mut self.uses {
            uses.add_node(node);
        }
    }

    #[inline(always)]
    fn reached_row(&mut self, key: Key) {
        self.work += 2;
        self.ephemerons.reached(key);
    }
}

#[inline(always)]
fn keep(collection: &mut Collection<'_, Node, Marker>, root: Word) {
    collection.tracer.work += 1;
    collection.keep(root);
}

impl Machine {
    /// The words in use on the thread's stack and the host's, at a poll.
    pub fn stack_words(&self) -> usize {
        let Self { thread, heap, .. } = self;
        let own = Segment::topmost(&thread.stack, thread.control).end;
        own + heap.held.words.len() + heap.loose.words.len()
    }

    /// The bytes that count toward the heap limit. Just after a major collection, all are live.
    pub fn bytes_in_use(&self) -> usize {
        let nodes = self.heap.size();
        let stacks = self.stack_words() * size_of::<Word>();
        nodes * NODE_BYTES
            + self.heap.big_integers.bytes
            + self.heap.memos.bytes()
            + stacks
            + self.thread.suspensions.bytes
            + self.heap.policy.host_bytes
    }

    pub(crate) fn collect_if_due(&mut self) -> Result<(), Fault> {
        let request = self.heap.big_integers.take_request();
        self.heap.policy.wants_room = request.is_some();
        let due = if request.is_some() {
            Some(Scope::Major)
        } else if self.settings.gc_stress {
            // Runs of minor collections are what test the write barrier.
            Some(if self.thread.steps().is_multiple_of(3) { Scope::Major } else { Scope::Minor })
        } else {
            self.heap.policy.due(self.usage())
        };
        let has_definitions = !self.program.statics.young.is_empty();
        if self.thread.steps() == 0 && !has_definitions {
            // With no definitions, a graph just loaded has no garbage to tell from it.
            self.statistics.peak_live_nodes = self.heap.size();
        }
        // A program's unused definitions go at once, if loading it has paid for that.
        let is_new = has_definitions && self.heap.young() >= self.heap.old();
        let scope = is_new.then_some(Scope::Major).or(due).map(|due| self.collect(due));
        if let Some(bytes) = request {
            self.evict_until(|machine| machine.check_room(bytes).is_ok());
        }
        if scope == Some(Scope::Major) && self.is_exhausted() {
            self.evict_until(|machine| !machine.is_exhausted());
            if self.is_exhausted() {
                return Err(Fault::HeapLimit);
            }
        }
        self.prepare_to_grow().or_else(|refusal| {
            if self.heap.memos.is_empty() {
                return Err(refusal);
            }
            self.evict_until(|machine| machine.prepare_to_grow().is_ok());
            self.prepare_to_grow()
        })
    }

    fn is_exhausted(&self) -> bool {
        self.heap.policy.is_exhausted(self.resident_bytes())
    }

    /// Has memo tables lose more and more of their entries, until there is enough room. It collects, so
    /// any word that the caller needs must be [held](Heap::hold).
    pub fn evict_until(&mut self, mut is_enough: impl FnMut(&mut Self) -> bool) {
        if self.heap.memos.is_empty() || is_enough(self) {
            return;
        }
        let before = self.heap.memos.counts.evictions;
        for eviction in [Eviction::Older, Eviction::Unheld, Eviction::Repeated] {
            self.heap.policy.wants_room = eviction > Eviction::Older;
            self.collect_with(Scope::Major, eviction);
            if (eviction > Eviction::Older || self.heap.policy.is_relieved()) && is_enough(self) {
                break;
            }
        }
        self.heap.memos.counts.shortages += u64::from(self.heap.memos.counts.evictions > before);
    }

    pub(crate) fn usage(&self) -> Usage {
        Usage {
            young: self.heap.young() * NODE_BYTES
                + self.heap.big_integers.young_bytes
                + self.heap.memos.young_bytes(),
            total: self.bytes_in_use(),
            resident: self.resident_bytes(),
        }
    }

    /// The memory that nodes, stacks, digits and the ledger take up, whether in use or not.
    pub(super) fn resident_bytes(&self) -> usize {
        let stacks = size_of_val(&self.thread.stack.words[..])
            + size_of_val(&self.heap.held.words[..])
            + self.thread.suspensions.bytes
            + self.heap.remembered_bytes()
            + self.heap.ledger.as_ref().map_or(0, |ledger| ledger.slots() * size_of::<u32>());
        self.heap.resident() * NODE_BYTES
            + self.heap.big_integers.bytes
            + self.heap.memos.bytes()
            + stacks
            + self.heap.policy.host_bytes
    }

    /// After a major collection, gives back the memory that is unlikely to be needed soon.
    #[expect(unsafe_code, reason = "the system fills released pages with zeros")]
    fn release_memory(&mut self, freed_digits: usize) {
        let is_pressed = std::mem::take(&mut self.heap.policy.wants_room)
            || self.heap.policy.is_pressed(self.resident_bytes());
        let stack = self.thread.stack.words.len();
        if let Control::Execute(_) = self.thread.control {
            self.thread.stack.top = self.thread.stack.base;
        }
        self.thread.stack.trim(self.program.code.reach, is_pressed);
        let kept = if is_pressed { 0 } else { self.heap.policy.worth_keeping() / NODE_BYTES };
        // SAFETY: a node is three integers and a word is one, so any bytes will do.
        unsafe { self.heap.graph.release(kept) };
        if is_pressed || freed_digits > 1 << 22 || self.thread.stack.words.len() < stack {
            skink_gc::release_freed_memory();
        }
    }

    /// Collects now, at a poll or between evaluations. Gives the scope, which may be wider.
    pub fn collect(&mut self, scope: Scope) -> Scope {
        self.collect_with(scope, Eviction::None)
    }

    fn collect_with(&mut self, scope: Scope, eviction: Eviction) -> Scope {
        let started = Instant::now();
        let scope = if self.thread.suspensions.has_young { Scope::Major } else { scope };
        self.heap.follow_definitions(scope);
        let before = self.usage();
        let (work, freed_digits) = self.mark_and_sweep(scope, eviction);
        self.heap.forget_freed_definitions(scope);
        self.heap.policy.collected(scope, before, work as usize, self.bytes_in_use());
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
    fn mark_and_sweep(&mut self, scope: Scope, eviction: Eviction) -> (u64, usize) {
        let counts_selections = self.heap.counts_calls();
        let Heap { graph: heap, held, loose, big_integers, memos, .. } = &mut self.heap;
        let Thread { stack, control, spilled, suspensions, .. } = &mut self.thread;
        let program = &mut self.program;
        let is_major = scope == Scope::Major;
        let marker = Marker {
            uses: is_major.then(|| Uses::new(program)),
            counts_selections,
            work: 0,
            ephemerons: Ephemerons::default(),
            chains: Chains::new(heap.survivors_mark(scope)),
        };
        let mut collection = heap.collect(scope, marker);

        if let Control::Unwind(head) = *control {
            keep(&mut collection, head);
        }
        let young = program
            .statics
            .young
            .drain(..)
            .chain(program.plans.young.drain(..))
            .filter(|_| !is_major);
        let spilled = spilled.iter().copied().filter(|&word| word != Word::ZERO);
        young.chain(spilled).for_each(|word| keep(&mut collection, word));
        let mut next = Some(Segment::topmost(stack, *control));
        while let Some(segment) = next {
            segment.for_each_word(stack, &program.code, |word, _| keep(&mut collection, word));
            if let Some(Continuation::Code { address, .. }) = segment.continuation
                && let Some(uses) = &mut collection.tracer.uses
            {
                uses.add_address(address);
            }
            next = segment.below(stack).filter(|below| {
                let frame = Frame(stack.words[below.end]);
                stack.words[below.end] = frame.scanned(true).0;
                is_major || !frame.is_scanned()
            });
        }
        for held in [held, loose] {
            held.scan(is_major).iter().for_each(|&word| keep(&mut collection, word));
        }

        // Code can lead to the key of an entry, and a result to more code.
        let follow_code = |collection: &mut Collection<Node, Marker>| {
            while let Some(uses) = &mut collection.tracer.uses
                && let found @ [_, ..] = &uses.advance(program, suspensions)[..]
            {
                found.iter().for_each(|&graph| keep(collection, graph));
            }
        };
        follow_code(&mut collection);
        memos.start_marking(&mut collection, scope, eviction);
        follow_code(&mut collection);
        while memos.go_on_marking(&mut collection) {
            follow_code(&mut collection);
        }
        if big_integers.bytes > 0 {
            memos.finish_marking(&mut collection);
        }
        if let Some(uses) = &collection.tracer.uses {
            for (entry, &needed) in program.statics.definitions.iter_mut().zip(&uses.needed) {
                *entry = if needed { *entry } else { Word::UNIT };
            }
            suspensions.sweep(|number| uses.suspensions.contains(&number));
        }

        let Marker { work, uses, .. } = collection.finish();
        let work = work + uses.map_or(0, |it| WORK_PER_LEAD * it.work);
        self.program.plans.sweep(scope, &self.heap);
        self.heap.sweep_memos(scope, eviction);
        let freed_digits = self.heap.big_integers.sweep(scope, &mut self.heap.graph);
        self.heap.sweep();
        (work, freed_digits)
    }

    /// Panics unless every root and every edge leads to a live node.
    fn verify(&self) {
        self.heap.verify();
        let check = |root: Word| {
            assert!(!self.heap.is_dangling(root), "{root:?} was freed");
        };
        self.program.statics.definitions.iter().for_each(|&root| check(root));
        self.heap.memo_entries().flat_map(|it| it.0).for_each(|&word| check(word));
        self.for_each_frame(|frame| frame.roots.iter().for_each(|&(root, _)| check(root)));
    }
}
