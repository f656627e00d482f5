//! Finds the source expression that each segment of the stack stands for.

use hashbrown::HashMap;

use crate::layout::{Continuation, Site};
use crate::machine::Machine;
use crate::thread::{Control, Segment};

/// Who holds a root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    /// The host, through [`crate::Heap::hold`].
    Host,
    /// The evaluation now running.
    Running(Site),
    /// An operation or call that waits for a value.
    Waiting(Site),
}

impl Holder {
    /// Where it is in the source. The host is nowhere.
    #[inline]
    pub fn site(self) -> Site {
        match self {
            Self::Host => Site::default(),
            Self::Running(site) | Self::Waiting(site) => site,
        }
    }
}

/// What was being evaluated when a run failed.
#[derive(Clone, Debug, Default)]
pub struct Backtrace {
    /// What was about to run, if a limit or the host stopped the run. Other faults name their site.
    pub running: Option<Site>,
    /// Each expression that waited for a value, innermost first, and how many times it did.
    pub waiting: Vec<(Site, usize)>,
    /// The steps that had been taken.
    pub steps: u64,
}

impl Segment {
    /// The expressions that wait here, innermost first, and whether the first is a call.
    fn sites(self, machine: &Machine) -> (impl Iterator<Item = Site>, bool) {
        let (mut rule, mut own, mut call) = (None, None, None);
        match self.continuation {
            Some(Continuation::Code { address, register }) => {
                (own, call) = (Some(address), machine.program.code.waiting_call(address, register))
            }
            Some(Continuation::Operand { .. }) => {
                rule = machine.heap.site_of_head(machine.thread.stack.words[self.end - 1])
            }
            _ => {}
        }
        let code =
            call.or(own).into_iter().flat_map(|address| machine.program.code.sites_around(address));
        (code.chain(rule), call.is_some())
    }

    /// The operation that waits here. For a call in a plan, that is the one that needs its result.
    fn site(self, machine: &Machine) -> Option<Site> {
        let (sites, is_call) = self.sites(machine);
        sites.take(1 + usize::from(is_call)).filter(|&site| site != Site::default()).last()
    }
}

impl Machine {
    /// At a poll, each segment from the top of the stack down. One that has no site of its own
    /// shares that of the segment above.
    #[inline(always)]
    pub(super) fn segments(&self) -> impl Iterator<Item = (Holder, Segment)> {
        let topmost = Segment::topmost(&self.thread.stack, self.thread.control);
        let site = self.running_site().unwrap_or_default();
        // A deep stack is the same few frames over and over.
        let mut known = [(0, None); 32];
        std::iter::successors(Some((Holder::Running(site), topmost)), move |&(holder, above)| {
            let segment = above.below(&self.thread.stack)?;
            let site = match segment.continuation {
                Some(Continuation::Code { address, .. }) => {
                    let (frame, line) =
                        (self.thread.stack.words[segment.end].0, address % known.len());
                    if known[line].0 != frame {
                        known[line] = (frame, segment.site(self));
                    }
                    known[line].1
                }
                Some(Continuation::Update) => None,
                _ => segment.site(self),
            };
            Some((Holder::Waiting(site.unwrap_or(holder.site())), segment))
        })
    }

    fn running_site(&self) -> Option<Site> {
        match self.thread.control {
            Control::Unwind(head) => {
                self.heap.site_of_head(head).filter(|&site| site != Site::default())
            }
            _ => Segment::topmost(&self.thread.stack, self.thread.control).site(self),
        }
    }

    /// What the last evaluation was doing, if it has stopped.
    pub fn backtrace(&self) -> Backtrace {
        let topmost = Segment::topmost(&self.thread.stack, self.thread.control);
        let (mut waiting, mut places) = (Vec::new(), HashMap::new());
        let segments = std::iter::successors(Some(topmost), |it| it.below(&self.thread.stack));
        for (depth, segment) in segments.enumerate() {
            // A call that has no site of its own has been given that of the expression around it.
            let mut last = Site::default();
            for site in segment.sites(self).0.skip(usize::from(depth == 0)) {
                if site != Site::default() && site != std::mem::replace(&mut last, site) {
                    let place = *places.entry(site).or_insert(waiting.len());
                    waiting.extend((place == waiting.len()).then_some((site, 0)));
                    waiting[place].1 += 1;
                }
            }
        }
        Backtrace { running: self.running_site(), waiting, steps: self.thread.steps() }
    }
}
