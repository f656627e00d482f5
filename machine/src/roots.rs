//! The roots: what the host holds, and what the stack still needs.

use crate::atom::{Atom, Site};
use crate::fused::Code;
use crate::machine::{Control, Machine};
use crate::stack::{Continuation, Frame, Stack};
use crate::word::Word;

/// The host's own stack of roots.
#[derive(Default)]
pub(crate) struct Held {
    pub words: Vec<Word>,
    /// How many of the words have been there since the last collection, and so are old.
    scanned: usize,
}

impl Held {
    /// The words that a collection must look at. It will make them all old.
    pub fn scan(&mut self, is_major: bool) -> &[Word] {
        let scanned = std::mem::replace(&mut self.scanned, self.words.len());
        &self.words[if is_major { 0 } else { scanned }..]
    }
}

/// Who holds a root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    /// The host, through [`Machine::hold`].
    Host,
    /// The evaluation now running.
    Running(Site),
    /// An operation or call that waits for a value.
    Waiting(Site),
}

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
                let continuation = Continuation::Code { address, register: u8::MAX };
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

    /// Visits the words still needed. A dead register is not one, and may hold a stale key.
    #[inline(always)]
    pub fn for_each_word(self, stack: &Stack, code: &Code, mut visit: impl FnMut(Word)) {
        match self.continuation {
            Some(Continuation::Code { address, register }) => {
                code.live(address).for_each(|live| {
                    if live != register {
                        visit(stack.words[self.base + usize::from(live)]);
                    }
                });
            }
            _ => stack.words[self.base..self.end].iter().copied().for_each(visit),
        }
    }

    fn site(self, stack: &Stack, code: &Code) -> Option<Site> {
        match self.continuation? {
            Continuation::Code { address, .. } => Some(code.waiting_site(address)),
            Continuation::Operand(_) => Some(Atom(stack.words[self.end - 1].0).site()),
            _ => None,
        }
    }
}

impl Machine {
    /// Pushes a word on the host's stack of roots.
    pub fn hold(&mut self, word: Word) {
        self.held.words.push(word);
    }

    /// Pops the host's stack of roots.
    pub fn release(&mut self) -> Option<Word> {
        let word = self.held.words.pop();
        self.held.scanned = self.held.scanned.min(self.held.words.len());
        word
    }

    /// Keeps a word until [`Self::release_retained`].
    pub fn retain(&mut self, word: Word) {
        self.retained.words.push(word);
    }

    /// Lets go of every retained word.
    pub fn release_retained(&mut self) {
        self.retained = Held::default();
    }

    /// The host's stack of roots.
    pub fn held(&self) -> &[Word] {
        &self.held.words
    }

    /// At a poll, visits each holder from the top of the stack down, with the number of stack
    /// words it takes and the roots among them.
    pub fn for_each_holder(&self, mut visit: impl FnMut(Holder, usize, &[Word])) {
        let mut roots = Vec::new();
        let mut site = Site::default();
        if let Control::Unwind(head) = self.control {
            roots.push(head);
            site = head.as_atom().map_or(site, Atom::site);
        }
        let mut is_running = true;
        let mut next = Some(Segment::topmost(&self.stack, self.control));
        while let Some(segment) = next {
            segment.for_each_word(&self.stack, &self.code, |word| roots.push(word));
            site = segment.site(&self.stack, &self.code).unwrap_or(site);
            let holder = if is_running { Holder::Running(site) } else { Holder::Waiting(site) };
            visit(holder, segment.end - segment.base + usize::from(!is_running), &roots);
            roots.clear();
            is_running = false;
            next = segment.below(&self.stack);
        }
        for held in [&self.held, &self.retained] {
            visit(Holder::Host, held.words.len(), &held.words);
        }
    }

    /// The words in use on both stacks, at a poll.
    pub fn stack_words(&self) -> usize {
        Segment::topmost(&self.stack, self.control).end
            + self.held.words.len()
            + self.retained.words.len()
    }
}
