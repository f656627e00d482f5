//! What a sampling profiler asks at a poll: what runs, who waits for it, and how deep the stack is.

use crate::heap::Activity;
use crate::layout::{Continuation, Procedure, Site};
use crate::machine::Machine;
use crate::thread::{Control, Segment};

impl Machine {
    /// At a poll, what is about to run.
    pub fn running(&self) -> Activity {
        match self.thread.control {
            Control::Execute(address) => Activity::Code(address as u32),
            Control::Unwind(head) => {
                Activity::Rule(self.heap.site_of_head(head).unwrap_or_default())
            }
            _ => Activity::Host,
        }
    }

    /// At a poll, the calls and operations that wait, innermost first.
    pub fn waiting(&self) -> impl Iterator<Item = Activity> {
        let stack = &self.thread.stack;
        let first = Segment::topmost(stack, self.thread.control).below(stack);
        let segments = std::iter::successors(first, |it| it.below(stack));
        segments.filter_map(|segment| match segment.continuation? {
            Continuation::Code { address, register } => {
                let call = self.program.code.waiting_call(address, register);
                Some(Activity::Code(call.unwrap_or(address) as u32))
            }
            Continuation::Operand { .. } => {
                self.heap.site_of_head(stack.words[segment.end - 1]).map(Activity::Rule)
            }
            _ => None,
        })
    }

    /// The procedure that an activity is part of.
    pub fn procedure_of(&self, activity: Activity) -> Option<Procedure> {
        let Activity::Code(address) = activity else { return None };
        Some(self.program.code.procedure_at(address as usize))
    }

    /// The source of an activity: its procedure, the expressions and inlined calls on the way to it,
    /// and its own expression. An instruction that has none belongs with the one before.
    pub fn sites_of(&self, activity: Activity) -> Vec<Site> {
        let code = &self.program.code;
        let mut sites = match activity {
            Activity::Code(address) => {
                let start = code.addresses(code.procedure_at(address as usize)).start;
                let own = (start..=address as usize).rfind(|&it| code.has_source(it));
                code.sites_around(own.unwrap_or(start)).chain([code.site(start)]).collect()
            }
            Activity::Rule(site) => vec![site],
            _ => Vec::new(),
        };
        sites.retain(|&site| site != Site::default());
        sites.reverse();
        sites
    }

    /// At a poll, how many words of stack lie under the running call.
    pub fn stack_base(&self) -> usize {
        self.thread.stack.base
    }

    /// Asks for the next poll as soon as a return goes below this base, if it does not come sooner.
    pub fn poll_below(&mut self, base: usize) {
        let stack = &mut self.thread.stack;
        stack.floor = stack.floor.max(base.min(stack.base));
    }

    /// Major collections so far.
    pub fn major_collections(&self) -> u64 {
        self.statistics.major_collections
    }
}
