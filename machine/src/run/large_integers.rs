//! Operations on large integers, which must find room to work in.

use crate::fault::{Expected, Fault};
use crate::heap::{Room, WorkingSpace, calculate};
use crate::layout::{Op, Site, Word};
use crate::machine::Machine;

/// An operation that takes no more bytes than this fits in the slack that the limit leaves.
const NEGLIGIBLE_SPACE: usize = 1 << 20;

impl Machine {
    /// An operation on two values that [`crate::small_operation`] declined. It gives `None` if it is short
    /// of room: then the step must be taken again after a poll, which will collect.
    #[cold]
    pub(crate) fn integer_operation(
        &mut self,
        op: Op,
        left: Word,
        right: Word,
        site: Site,
    ) -> Result<Option<Word>, Fault> {
        if let Some(result) = self.heap.quick_operation(op, [left, right], self.program.truth, site)
        {
            return Ok(Some(result));
        }
        let operand =
            |word| self.heap.as_integer(word).ok_or_else(|| Expected::Integer.but(word, site));
        let (left, right) = (operand(left)?, operand(right)?);
        let (left, right) = (left.as_ref(), right.as_ref());
        if matches!(op, Op::Divide | Op::Remainder) && right.is_zero() {
            return Err(Fault::DivisionByZero(site));
        }
        let space = WorkingSpace::of(op, left, right);
        let room = match space.ample <= NEGLIGIBLE_SPACE || self.check_room(space.ample).is_ok() {
            true => space.ample,
            false if self.heap.big_integers.room == Room::Made => self.most_room(space)?,
            false => {
                self.heap.big_integers.room = Room::Wanted(space.least);
                self.thread.poll_soon();
                return Ok(None);
            }
        };
        let result = calculate(op, left, right, room);
        if self.heap.policy.is_worth_releasing(room) {
            skink_gc::release_freed_memory();
        }
        self.heap.big_integers.room = Room::Unasked;
        self.thread.poll_soon();
        Ok(Some(self.heap.integer(result, site)))
    }

    /// About the most that both the limit and the system will give to an operation.
    fn most_room(&self, space: WorkingSpace) -> Result<usize, Fault> {
        self.check_room(space.least)?;
        let fewer = std::iter::successors(Some(space.ample), |bytes| Some(bytes / 16 * 15));
        let mut enough = fewer.take_while(|&bytes| bytes > space.least);
        Ok(enough.find(|&bytes| self.check_room(bytes).is_ok()).unwrap_or(space.least))
    }
}
