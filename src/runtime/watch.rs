//! The line that a call of a watched function writes as it returns, such as `fib 3 = 2`.

use lasso::Key;
use skink_machine::{Machine, Tag, Word};

use super::peek::Peeker;
use crate::compile::Sources;
use crate::diagnostic::{inert, shorten};
use crate::syntax::{Kind, Language, Name, Span, Store, Term, print_short};

/// A value keeps so many characters, however many others share its line.
const FEWEST_CHARS: usize = 4;

/// A call of a watched function that has its value.
#[derive(Clone, Copy)]
pub(crate) struct WatchedCall<'c, 'a> {
    pub(super) machine: &'c Machine,
    pub(super) sources: &'c Sources<'a>,
    pub(super) language: Language,
    /// The function's name and the arguments, in the list that lowering makes.
    pub(super) call: Word,
    pub(super) value: Word,
    /// How many watched calls wait for this one.
    pub(super) depth: usize,
}

impl WatchedCall<'_, '_> {
    pub fn line(&self, width: usize) -> String {
        // Past a third of the line, the depth is a number.
        let levels = width / 6;
        let mut line = "  ".repeat(self.depth.min(levels));
        if self.depth > levels {
            line += &format!("[{}] ", self.depth);
        }
        let (store, heap) = (self.sources.store.scratch(), &self.machine.heap);
        let pair = |list| heap.node_of(heap.resolve(list), Tag::Pair);
        let mut parts =
            std::iter::successors(pair(self.call), |it| pair(it.right())).map(|it| it.left());
        let name = parts.next().and_then(|it| Name::try_from_usize(it.as_small()? as usize));
        line += &store.spelling(name.expect("lowering puts the name first"));

        let peek = |graph| Peeker::new(self.machine, self.sources, &store, width).term(graph);
        let arguments =
            parts.filter_map(pair).map(|it| self.argument(&store, peek(it.left()), width));
        let mut texts: Vec<_> = arguments.collect();
        texts.push(print_short(&store, peek(self.value), self.language, width));
        let room = width.saturating_sub(line.chars().count() + texts.len() + " =".len());
        let share = share(&texts, room).max(FEWEST_CHARS);
        let value = texts.pop().unwrap_or_default();
        for text in texts {
            let is_cut_open = text.starts_with('(') && text.chars().count() > share;
            let (room, end) = if is_cut_open { (share - 1, ")") } else { (share, "") };
            line += &format!(" {}{end}", shorten(&text, room));
        }
        inert(&shorten(&format!("{line} = {}", shorten(&value, share)), width))
    }

    /// A term with the parentheses that it needs as one of several arguments.
    fn argument<'t>(&self, store: &'t Store<'t>, term: &'t Term<'t>, width: usize) -> String {
        let build = |kind| store.term(kind, Span::default());
        let blank = build(Kind::Var(store.name("")));
        let call = build(Kind::Apply(build(Kind::Apply(blank, term)), blank));
        print_short(store, call, self.language, width + 2).trim().to_owned()
    }
}

/// The most characters that each text may keep, if they are to fit the room together.
fn share(texts: &[String], room: usize) -> usize {
    let mut lengths: Vec<_> = texts.iter().map(|text| text.chars().count()).collect();
    lengths.sort_unstable();
    let mut left = room;
    for (index, &length) in lengths.iter().enumerate() {
        let even = left / (lengths.len() - index);
        if length > even {
            return even;
        }
        left -= length;
    }
    room
}
