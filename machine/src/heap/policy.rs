//! When to collect, and how much. All sizes are in bytes.

use skink_gc::Scope;

use crate::layout::NODE_BYTES;

/// A part of a size. It divides first, so it cannot overflow.
#[derive(Clone, Copy)]
struct Ratio(usize, usize);

impl Ratio {
    const fn of(self, size: usize) -> usize {
        size / self.1 * self.0
    }
}

/// Every factor in the pacing of the collector.
struct Pacing {
    /// The nursery starts small, so that short runs are measured too.
    first_nursery: usize,
    /// This leaves room in a second-level cache for the stack and the program.
    usual_nursery: usize,
    /// Data that outlives the usual nursery gets longer to die, for promoting it costs more than misses.
    large_nursery: usize,
    /// Beside much live data it may be larger still: this much of that data, up to the largest.
    nursery_of_live: Ratio,
    largest_nursery: usize,
    /// But the nursery takes no more of the limit than this.
    nursery_of_limit: Ratio,
    /// The nursery doubles when a collection marks more than this of it.
    survival_to_grow: Ratio,
    /// It halves when a collection marks less than this.
    survival_to_shrink: Ratio,

    /// How much of what is alive a small heap may add before a major collection.
    generous_growth: Ratio,
    /// That growth stops at this size.
    most_generous_growth: usize,
    /// How much of what is alive any heap may add, so that marking stays linear.
    least_growth: Ratio,
    /// Old data may fill this much of the memory that is taken up anyway, before a major collection.
    free_of_extent: Ratio,

    /// A major collection also clears the marks of all the heap, but that is this much cheaper.
    bytes_swept_for_one_marked: usize,
    /// A major collection that looks at less than this of a nursery's nodes is as cheap as any.
    trivial_major: Ratio,
    /// What a minor collection would cost is slowly forgotten, so that one is tried again.
    minor_work_kept: Ratio,

    /// With less than this of the limit free after a major collection, going on would be thrashing.
    least_free: Ratio,
    /// Once memo tables must lose entries, they do so until this much of the limit is free.
    free_after_eviction: Ratio,
    /// Memory that is taken up but not in use may pass the limit by this much of it, and by `spare`.
    overhead: Ratio,
    /// Free memory up to this much is never worth giving back.
    spare: usize,
    /// Within this much of the limit from that bound, all free memory goes back.
    pressure: Ratio,
    /// Otherwise this many times the size at the next major collection is kept, and `always_kept`.
    majors_kept: usize,
    always_kept: usize,
    /// An operation's working space goes back at once if it is over `spare` and this of the limit.
    working_space_kept: Ratio,

    /// The system must be able to give `least_headroom`, and this much of what is taken up. That is
    /// for small allocations, and for the collector's own tables. As much again is kept as ballast.
    headroom: Ratio,
    least_headroom: usize,
    /// It is asked again whenever this much more has been taken up.
    growth_between_asking: usize,
}

const PACING: Pacing = Pacing {
    first_nursery: 1024 * NODE_BYTES,
    usual_nursery: 16_384 * NODE_BYTES,
    large_nursery: 262_144 * NODE_BYTES,
    nursery_of_live: Ratio(1, 2),
    largest_nursery: 1_048_576 * NODE_BYTES,
    nursery_of_limit: Ratio(1, 16),
    survival_to_grow: Ratio(1, 16),
    survival_to_shrink: Ratio(1, 256),

    generous_growth: Ratio(3, 2),
    most_generous_growth: 256 << 20,
    least_growth: Ratio(3, 4),
    free_of_extent: Ratio(1, 2),

    bytes_swept_for_one_marked: 256 * NODE_BYTES,
    trivial_major: Ratio(1, 16),
    minor_work_kept: Ratio(15, 16),

    least_free: Ratio(1, 12),
    free_after_eviction: Ratio(1, 4),
    overhead: Ratio(1, 10),
    spare: 8 << 20,
    pressure: Ratio(1, 24),
    majors_kept: 4,
    always_kept: 64 << 20,
    working_space_kept: Ratio(1, 32),

    headroom: Ratio(1, 24),
    least_headroom: 4 << 20,
    growth_between_asking: 1 << 20,
};

/// The heap's state at a poll.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    /// Allocated since the last collection.
    pub young: usize,
    /// Everything that counts toward the limit, garbage included.
    pub total: usize,
    /// The same, with the free slots and the unused stack that still take up memory.
    pub resident: usize,
}

#[derive(Default)]
pub(crate) struct Policy {
    limit: usize,
    nursery: usize,
    pub live_after_major: usize,
    /// The most that has been in use, less what may have gone back to the system. It stands in for
    /// the resident size, which depends a little on whether native code did the allocating.
    extent: usize,
    /// The nodes and words that each kind of collection last had to look at.
    minor_work: usize,
    major_work: usize,
    /// The steps taken and the young bytes when the last poll ended.
    pub last_poll: (u64, usize),
    /// What the host holds for the run, outside the heap.
    pub host_bytes: usize,
    /// Whether the next major collection must give back all the memory that it can.
    pub wants_room: bool,
    /// The least that has been taken up since the system was last asked for headroom.
    resident_when_asked: usize,
    /// Addresses that are never used. They are freed when the system refuses more, for reporting that.
    pub ballast: Vec<u8>,
}

impl Policy {
    pub fn new(limit: usize) -> Self {
        Self { limit, nursery: PACING.first_nursery, ..Self::default() }
    }

    pub fn due(&self, usage: Usage) -> Option<Scope> {
        if usage.total > self.limit || usage.resident > self.most_resident() {
            return Some(Scope::Major);
        }
        if usage.young < self.nursery {
            return None;
        }
        // One old cell of a stream keeps all the later ones through a minor collection, though it is
        // dead. So with little alive, a major one can be the cheaper.
        let trivial = PACING.trivial_major.of(self.nursery.min(PACING.usual_nursery) / NODE_BYTES);
        let is_cheaper = self.major_work < self.minor_work.max(trivial);
        let most_old = self.next_major().max(PACING.free_of_extent.of(self.extent));
        let has_grown = usage.total - usage.young > most_old;
        Some(if is_cheaper || has_grown { Scope::Major } else { Scope::Minor })
    }

    /// How much may be allocated before a collection is due, and before the limit is passed.
    pub fn room(&self, usage: Usage) -> [usize; 2] {
        [self.nursery.saturating_sub(usage.young), self.limit.saturating_sub(usage.total)]
    }

    /// Marking is paid for by growth.
    fn next_major(&self) -> usize {
        let live = self.live_after_major;
        let generous = PACING.generous_growth.of(live).min(PACING.most_generous_growth);
        (live + generous.max(PACING.least_growth.of(live))).max(self.nursery)
    }

    /// The most memory that nodes, stacks and digits may take up, whether in use or not.
    pub fn most_resident(&self) -> usize {
        self.limit.saturating_add(PACING.overhead.of(self.limit)).saturating_add(PACING.spare)
    }

    /// Whether the memory that is taken up is so near its bound that all that is free must go back.
    pub fn is_pressed(&self, resident: usize) -> bool {
        resident > self.most_resident() - PACING.pressure.of(self.limit)
    }

    /// After a major collection, how much memory to keep for nodes. Giving back what the next phase
    /// of a program may need again would cost more than it saves.
    pub fn worth_keeping(&self) -> usize {
        PACING.majors_kept * self.next_major() + PACING.always_kept
    }

    /// Whether the allocator should not be left holding so much freed memory, which nothing counts.
    pub fn is_worth_releasing(&self, freed: usize) -> bool {
        freed > PACING.spare.max(PACING.working_space_kept.of(self.limit))
    }

    /// What the system must still be able to give, when so much is taken up.
    pub fn headroom(&self, resident: usize) -> usize {
        PACING.least_headroom + PACING.headroom.of(resident)
    }

    /// Whether it is time to ask the system for that again.
    pub fn has_grown_since_asking(&mut self, resident: usize) -> bool {
        let has_grown = resident > self.resident_when_asked + PACING.growth_between_asking;
        if has_grown || resident < self.resident_when_asked {
            self.resident_when_asked = resident;
        }
        has_grown
    }

    /// Records a collection: the heap before it, the nodes and words looked at, and the bytes left.
    pub fn collected(&mut self, scope: Scope, before: Usage, work: usize, left: usize) {
        let young = before.young;
        self.extent = self.extent.max(before.total);
        if scope == Scope::Major {
            self.live_after_major = left;
            self.extent = self.extent.min(self.worth_keeping());
            self.major_work = work + self.extent / PACING.bytes_swept_for_one_marked;
        }
        if self.nursery < PACING.usual_nursery {
            return self.nursery *= 2;
        }
        // A collection that someone asked for early says nothing about the nursery's size.
        if young < self.nursery {
            return;
        }
        self.minor_work =
            if scope == Scope::Minor { work } else { PACING.minor_work_kept.of(self.minor_work) };
        let marked = self.minor_work.min(self.major_work) * NODE_BYTES;
        if marked > PACING.survival_to_grow.of(young) {
            let largest = PACING
                .nursery_of_limit
                .of(self.limit)
                .min(PACING.large_nursery.max(PACING.nursery_of_live.of(self.live_after_major)))
                .clamp(PACING.usual_nursery, PACING.largest_nursery);
            self.nursery = (2 * self.nursery).min(largest);
        } else if marked < PACING.survival_to_shrink.of(young) {
            self.nursery = (self.nursery / 2).max(PACING.usual_nursery);
        }
    }

    /// Whether the live data leaves room for memo tables to grow for a good while.
    pub fn is_relieved(&self) -> bool {
        self.live_after_major < self.limit - PACING.free_after_eviction.of(self.limit)
    }

    /// Whether the live data leaves so little room that going on would be thrashing.
    pub fn is_exhausted(&self, resident: usize) -> bool {
        self.live_after_major > self.limit - PACING.least_free.of(self.limit)
            || self.is_pressed(resident)
    }
}
