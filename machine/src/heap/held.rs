//! The roots that the host holds.

use super::Heap;
use crate::layout::Word;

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

impl Heap {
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

    /// Holds a word outside the order of that stack, until [`Self::release_loose`].
    pub fn hold_loose(&mut self, word: Word) {
        self.loose.words.push(word);
    }

    /// Lets go of every word that is held loose.
    pub fn release_loose(&mut self) {
        self.loose = Held::default();
    }

    /// The host's stack of roots.
    pub fn held(&self) -> &[Word] {
        &self.held.words
    }
}
