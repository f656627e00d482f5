//! Lets a profile or a trace see what each frame of the stack and each closure holds, and under which
//! variable of the source.

use hashbrown::HashMap;

use super::backtrace::Holder;
use crate::layout::{Continuation, Procedure, Site, Tag, Variable, Word};
use crate::machine::Machine;
use crate::thread::{Control, Segment};

/// One segment of the stack, or the host's own roots.
pub struct Activation<'r> {
    /// Whose it is.
    pub holder: Holder,
    /// How many words of stack it takes.
    pub words: usize,
    /// The thunk that the value it waits for will overwrite.
    pub thunk: Option<Word>,
    /// What it keeps alive. Only a profile knows the variables.
    pub roots: &'r [(Word, Variable)],
}

/// A segment that waits has a frame word too.
#[inline(always)]
fn words_of(holder: Holder, segment: Segment) -> usize {
    segment.end - segment.base + usize::from(matches!(holder, Holder::Waiting(_)))
}

impl Machine {
    /// At a poll, visits each segment from the top of the stack down, and then the host's roots.
    pub fn for_each_frame(&self, mut visit: impl FnMut(Activation)) {
        self.for_innermost_frames(usize::MAX, &mut visit);
        // The host may hold millions of words, which are not all copied at once.
        for held in
            [&self.heap.held, &self.heap.loose].into_iter().flat_map(|it| it.words.chunks(4096))
        {
            let roots: Vec<_> = held.iter().map(|&word| (word, Variable::NONE)).collect();
            visit(Activation {
                holder: Holder::Host,
                words: roots.len(),
                thunk: None,
                roots: &roots,
            });
        }
    }

    /// At a poll, visits at most so many segments, from the top of the stack down.
    pub fn for_innermost_frames(&self, count: usize, mut visit: impl FnMut(Activation)) {
        let mut roots = Vec::new();
        for (holder, segment) in self.segments().take(count) {
            roots.clear();
            segment.for_each_word(&self.thread.stack, &self.program.code, |word, register| {
                let variable = match (segment.continuation, register) {
                    (Some(Continuation::Code { address, .. }), Some(it)) => {
                        self.program.code.variable(address, it)
                    }
                    _ => Variable::NONE,
                };
                roots.push((word, variable));
            });
            if let (Holder::Running(_), Control::Unwind(head)) = (holder, self.thread.control) {
                roots.push((head, Variable::NONE));
            }
            let is_update = segment.continuation == Some(Continuation::Update);
            let thunk = is_update.then(|| self.thread.stack.words[segment.end - 1]);
            visit(Activation { holder, words: words_of(holder, segment), thunk, roots: &roots });
        }
    }

    /// At a poll, the words of stack that each holder has. This is much quicker than to visit the frames.
    pub fn stack_by_holder(&self) -> Vec<(Holder, usize)> {
        let host = self.heap.held.words.len() + self.heap.loose.words.len();
        let (mut totals, mut places) = (vec![(Holder::Host, host)], [0; 64]);
        let mut others = HashMap::new();
        for (holder, segment) in self.segments() {
            let place = &mut places[holder.site().0 as usize % 64];
            if totals[*place].0 != holder {
                *place = *others.entry(holder).or_insert(totals.len());
                totals.extend((*place == totals.len()).then_some((holder, 0)));
            }
            totals[*place].1 += words_of(holder, segment);
        }
        totals
    }

    /// If a word is a closure, a partial application or a thunk, visits what it has captured and
    /// gives the site of its lambda or its expression.
    pub fn for_each_capture(
        &self,
        word: Word,
        mut visit: impl FnMut(Word, Variable),
    ) -> Option<Site> {
        let (mut code, mut node, mut captures) = (word, self.heap.node(word)?, Vec::new());
        if let Some(procedure) = Procedure::of(&node) {
            let names = &self.program.code.compiled(procedure)?.captures;
            let captures = self.heap.captures(node, names.len());
            captures.into_iter().zip(names).for_each(|(it, &variable)| visit(it, variable));
            return (!names.is_empty()).then(|| self.program.code.site_of(procedure));
        }
        while (node.is(Tag::App) || node.is(Tag::Partial)) && !node.is_whole_route() {
            // Only a spine that runs round a cycle is so long.
            if captures.len() > self.heap.size() {
                return None;
            }
            captures.push(node.right());
            code = self.heap.resolve(node.left());
            node = self.heap.node(code)?;
        }
        if let Some(procedure) = Procedure::of(&node).filter(|_| node.is(Tag::Closure)) {
            // A procedure's parameters are its first registers.
            let start = self.program.code.addresses(procedure).start;
            for (&argument, register) in captures.iter().rev().zip(0..=u16::MAX) {
                visit(argument, self.program.code.variable(start, register));
            }
            return Some(self.program.code.site(start));
        }
        let (route, site) = match node.tag() {
            _ if captures.is_empty() => return None,
            _ if node.is_whole_route() => (code, self.heap.site_of_head(code)?),
            Tag::Lambda => (node.left(), self.heap.ledger()?.site_of(code)),
            _ => return None,
        };
        let names = self.heap.ledger().map_or(&[][..], |ledger| ledger.variables_of(route));
        for (index, &capture) in captures.iter().rev().enumerate() {
            visit(capture, names.get(index).copied().unwrap_or(Variable::NONE));
        }
        Some(site)
    }
}
