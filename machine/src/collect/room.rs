//! Asks for memory ahead of the work that needs it. A refusal is then a fault like the heap limit,
//! which a session or a profile survives, and not a failed allocation in the middle of a step.

use skink_gc::{Scope, can_allocate, fallibly};

use crate::fault::Fault;
use crate::layout::Frame;
use crate::machine::Machine;

impl Machine {
    /// Between evaluations, makes sure that the host can take so many bytes for a moment. It collects
    /// if it must, so any word that the caller needs must be [held](crate::Heap::hold).
    pub fn make_room(&mut self, bytes: usize) -> Result<(), Fault> {
        self.check_room(bytes).or_else(|_| {
            self.heap.policy.wants_room = true;
            self.collect(Scope::Major);
            self.evict_until(|machine| machine.check_room(bytes).is_ok());
            self.check_room(bytes)
        })
    }

    /// Fails unless both the bound on memory and the system leave room for so many more bytes.
    pub fn check_room(&self, bytes: usize) -> Result<(), Fault> {
        let resident = self.resident_bytes();
        if resident.saturating_add(bytes) > self.heap.policy.most_resident() {
            return Err(Fault::HeapLimit);
        }
        can_allocate(bytes + self.heap.policy.headroom(resident))
            .then_some(())
            .ok_or(Fault::OutOfMemory)
    }

    /// Asks the system now for what the steps up to the next poll may need, since they cannot fail.
    /// Each table that can be large is reserved. The headroom is for everything else.
    pub(super) fn prepare_to_grow(&mut self) -> Result<(), Fault> {
        if self.thread.stack.top.saturating_sub(self.thread.stack.base) > Frame::MAX_DISTANCE / 2 {
            return Err(Fault::HeapLimit);
        }
        let (slots, resident) = ((self.heap.resident() / 4).min(1 << 18), self.resident_bytes());
        let capacity = self.heap.capacity();
        let has_tables = self.heap.try_reserve(slots)
            && self.thread.stack.try_reserve()
            && self.heap.big_integers.try_reserve()
            && self.heap.memos.try_reserve()
            && self.heap.ledger.as_mut().is_none_or(|ledger| ledger.try_reserve(slots))
            && [&mut self.heap.held.words, &mut self.heap.loose.words].into_iter().all(|words| {
                fallibly(|| words.try_reserve((words.len() / 4).min(1 << 17))).is_ok()
            });
        let is_due =
            self.heap.policy.has_grown_since_asking(resident) || self.heap.capacity() > capacity;
        let (headroom, ballast) =
            (self.heap.policy.headroom(resident), &mut self.heap.policy.ballast);
        let mut has_headroom =
            || fallibly(|| ballast.try_reserve_exact(headroom)).is_ok() && can_allocate(headroom);
        if has_tables && (!is_due || has_headroom()) {
            return Ok(());
        }
        *ballast = Vec::new();
        Err(Fault::OutOfMemory)
    }
}
