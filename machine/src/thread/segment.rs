//! Walks down the stack, for the collector, a profile or a backtrace.

use super::Control;
use crate::bytecode::{Code, Register};
use crate::layout::{Continuation, Frame, Stack, Word};

/// One segment of the stack.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub base: usize,
    pub end: usize,
    /// `None` for the topmost segment when it is a spine.
    pub continuation: Option<Continuation>,
}

impl Segment {
    pub fn topmost(stack: &Stack, control: Control) -> Self {
        let (base, end) = (stack.base, stack.top);
        match control {
            Control::Execute(address) => {
                // No code uses the last register, so nothing is left out as being about to be set.
                let continuation = Continuation::Code { address, register: u16::MAX };
                Self { base, end: base, continuation: Some(continuation) }
            }
            _ => Self { base, end, continuation: None },
        }
    }

    /// The segment that waits for this one.
    pub fn below(self, stack: &Stack) -> Option<Self> {
        let end = self.base.checked_sub(1)?;
        let frame = Frame(stack.words[end]);
        Some(Self {
            base: self.base - frame.distance(),
            end,
            continuation: Some(frame.continuation()),
        })
    }

    /// Visits the words still needed, each with its register if it is in one. A dead
    /// register is not needed, and may hold a stale key.
    #[inline(always)]
    pub fn for_each_word(
        self,
        stack: &Stack,
        code: &Code,
        mut visit: impl FnMut(Word, Option<Register>),
    ) {
        match self.continuation {
            Some(Continuation::Code { address, register }) => {
                code.for_each_live(address, |live| {
                    if live != register {
                        visit(stack.words[self.base + usize::from(live)], Some(live));
                    }
                });
            }
            _ => stack.words[self.base..self.end].iter().for_each(|&word| visit(word, None)),
        }
    }
}
