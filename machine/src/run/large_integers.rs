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
        let operand =
            |word| self.heap.as_integer(word).ok_or_else(|| Expected::Integer.but(word, site));
        let (left, right) = (operand(left)?, operand(right)?);
        let (left, right) = (left.as_ref(), right.as_ref());
        let verdict = |holds: bool| Ok(Some(self.program.truth[usize::from(holds)]));
        let space = match op {
            Op::Divide | Op::Remainder if right.is_zero() => {
                return Err(Fault::DivisionByZero(site));
            }
            Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::Remainder => {
                WorkingSpace::of(op, left, right)
            }
            Op::Less => return verdict(left < right),
            Op::Greater => return verdict(left > right),
            Op::And => return verdict(!left.is_zero() && !right.is_zero()),
            Op::Or => return verdict(!left.is_zero() || !right.is_zero()),
            _ => return verdict(left == right),
        };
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
        let result = self.heap.integer(result, site);
        if self.heap.digit_bytes(result) > 256 {
            self.thread.poll_soon();
        }
        Ok(Some(result))
    }

    /// About the most that both the limit and the system will give to an operation.
    fn most_room(&self, space: WorkingSpace) -> Result<usize, Fault> {
        self.check_room(space.least)?;
        let fewer = std::iter::successors(Some(space.ample), |bytes| Some(bytes / 16 * 15));
        let mut enough = fewer.take_while(|&bytes| bytes > space.least);
        Ok(enough.find(|&bytes| self.check_room(bytes).is_ok()).unwrap_or(space.least))
    }
}
