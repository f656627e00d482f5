//! The heap node: two words and a header, 24 bytes with slotmap's version.

use skink_gc::{Edge, Heap, Key, Mark, Rows};
use strum::FromRepr;

use super::atom::{LambdaId, Op, Site};
use super::word::Word;

/// The memory that one node takes.
pub const NODE_BYTES: usize = Heap::<Node>::SLOT_BYTES;

/// What a node is, and so what its fields hold. Thunks come first, and values last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, FromRepr)]
#[repr(u8)]
pub enum Tag {
    /// `left` applied to `right`.
    App,
    /// A delayed expression of `-O`, whose fields are its captures.
    Thunk,
    /// Such a thunk for the head (`right` is 0) or tail of `left`, which the collector can resolve.
    Selector,
    /// The unread rest of a stream. Its fields are the host's: see [`Host::read`](crate::Host::read).
    Input,
    /// An overwritten redex, now standing for `left`. These never form a cycle.
    Indirection,
    /// A thunk that is being evaluated. Under bytecode it has let go of its fields.
    BlackHole,
    /// A thunk whose evaluation was stopped. `right` names its frames, which wait for `left`.
    Suspended,
    /// An `App` known to be a value: a function short of arguments, or an applied variable.
    Partial = VALUE as u8,
    /// Head and tail.
    Pair,
    /// A large integer, whose digits are kept beside the heap.
    Big,
    /// An expression passed by name: `left` is a function of unit.
    Delayed,
    /// A source lambda: `left` is its combinator term, and `right` its number.
    Lambda,
    /// A function of `-O`, whose fields are its captures.
    Closure,
    /// A variable of a normal form, numbered by `left`. Applied to anything, it is still a value.
    Variable,
    /// Two fields that no list operation takes. As a value it is a *box*: a label and a pair. Behind
    /// a closure it has more captures: one in `left`, the rest in `right`.
    Plain,
}

/// The number of a piece of bytecode: that of a function, a thunk or a worker.
///
/// A function's code is passed its arguments and then its node. A thunk's is passed the two fields of
/// its node. A worker is only ever called directly, and is passed just its arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Procedure(pub u32);

impl Procedure {
    /// Stands in the header of a route that has all its parts, and no variable yet.
    pub(crate) const ROUTE: Self = Self(0);
    /// Stands in the header of a function that the planner has not yet been asked about.
    pub(crate) const UNPLANNED: Self = Self(1);
    /// Stands in the header of a variable, and of whatever applies one.
    pub(crate) const NEUTRAL: Self = Self(2);

    /// The code that `-O` made for a closure or thunk.
    #[inline(always)]
    pub fn of(node: &Node) -> Option<Self> {
        node.code().filter(|_| matches!(node.tag(), Tag::Closure | Tag::Thunk | Tag::Selector))
    }

    /// The number, as a table's index.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// From the low end: 4 bits of tag, 2 of mark, 1 that is set if the node has code, and 25 for the
/// procedure. An application without code has its site there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Header(pub(crate) u32);

/// The bit of the tag that every value has.
const VALUE: u32 = 8;

impl Header {
    pub(crate) const TAG: u32 = 15;
    pub(crate) const MARK: u32 = 3 << 4;
    const HAS_CODE: u32 = 1 << 6;
    pub(crate) const CODE_SHIFT: u32 = 7;

    /// Each of these is a mask, and what it leaves of the headers that it describes.
    pub(crate) const IS_VALUE: [u32; 2] = [VALUE, VALUE];
    pub(crate) const IS_CALLABLE: [u32; 2] = [Self::HAS_CODE | VALUE; 2];
    pub(crate) const IS_RUNNABLE: [u32; 2] = [Self::HAS_CODE | 0b1100, Self::HAS_CODE];

    /// The header of a thunk or function that runs as this procedure.
    #[inline(always)]
    pub const fn with_code(tag: Tag, procedure: Procedure) -> Self {
        Self(tag as u32 | Self::HAS_CODE | procedure.0 << Self::CODE_SHIFT)
    }

    #[inline(always)]
    pub(crate) const fn with_site(tag: Tag, site: Site) -> Self {
        Self(tag as u32 | site.0 << Self::CODE_SHIFT)
    }

    #[inline(always)]
    pub(crate) fn matches(self, [mask, wanted]: [u32; 2]) -> bool {
        self.0 & mask == wanted
    }

    pub(crate) fn is_value(self) -> bool {
        self.matches(Self::IS_VALUE)
    }

    /// The header of the applications inside one that has this header.
    #[inline(always)]
    pub(crate) fn link(self) -> Self {
        Self(self.0 & Self::TAG)
    }

    /// What the node is.
    #[inline(always)]
    pub fn tag(self) -> Tag {
        Tag::from_repr((self.0 & Self::TAG) as u8).unwrap_or(Tag::Plain)
    }

    /// The procedure, if there is one.
    #[inline(always)]
    pub fn code(self) -> Option<Procedure> {
        (self.0 & Self::HAS_CODE != 0).then(|| self.procedure())
    }

    /// The procedure of a header that is known to have one.
    #[inline(always)]
    pub(crate) fn procedure(self) -> Procedure {
        Procedure(self.0 >> Self::CODE_SHIFT)
    }
}

impl From<Tag> for Header {
    #[inline(always)]
    fn from(tag: Tag) -> Self {
        Self(tag as u32)
    }
}

/// A node.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Node {
    left: Word,
    right: Word,
    header: Header,
}

#[cfg(feature = "native")]
impl Node {
    pub(crate) const FIELD_OFFSETS: [i32; 2] =
        [std::mem::offset_of!(Self, left) as i32, std::mem::offset_of!(Self, right) as i32];
    pub(crate) const HEADER_OFFSET: i32 = std::mem::offset_of!(Self, header) as i32;
}

impl Node {
    /// A node of any kind.
    #[inline(always)]
    pub fn new(header: impl Into<Header>, left: Word, right: Word) -> Self {
        Self { left, right, header: header.into() }
    }

    /// An application.
    #[inline(always)]
    pub fn app(function: Word, argument: Word, site: Site) -> Self {
        Self::new(Header::with_site(Tag::App, site), function, argument)
    }

    /// A pair.
    #[inline(always)]
    pub fn pair(head: Word, tail: Word) -> Self {
        Self::new(Tag::Pair, head, tail)
    }

    #[inline(always)]
    pub(crate) fn indirection(target: Word) -> Self {
        Self::new(Tag::Indirection, target, Word::ZERO)
    }

    /// The header, without the collector's mark.
    #[inline(always)]
    pub fn header(&self) -> Header {
        Header(self.header.0 & !Header::MARK)
    }

    /// What the node is.
    #[inline(always)]
    pub fn tag(&self) -> Tag {
        self.header.tag()
    }

    /// Whether the node has this tag.
    #[inline(always)]
    pub fn is(&self, tag: Tag) -> bool {
        self.header.matches([Header::TAG, tag as u32])
    }

    /// Whether the node is in weak head normal form.
    #[inline(always)]
    pub fn is_value(&self) -> bool {
        self.header.matches(Header::IS_VALUE)
    }

    /// Whether it is a thunk with code.
    #[inline(always)]
    pub(crate) fn is_runnable(&self) -> bool {
        self.header.matches(Header::IS_RUNNABLE)
    }

    /// Whether it is a function with code.
    #[inline(always)]
    pub(crate) fn is_callable(&self) -> bool {
        self.header.matches(Header::IS_CALLABLE)
    }

    #[inline(always)]
    pub(crate) fn is_whole_route(&self) -> bool {
        self.code() == Some(Procedure::ROUTE)
    }

    #[inline(always)]
    pub(crate) fn code(&self) -> Option<Procedure> {
        self.header.code()
    }

    /// The site of an application. One with code has none.
    pub fn site(&self) -> Site {
        Site(if self.code().is_some() { 0 } else { self.header.0 >> Header::CODE_SHIFT })
    }

    /// The source lambda that the node stands for, if it does.
    #[inline(always)]
    pub fn lambda(&self) -> Option<LambdaId> {
        self.is(Tag::Lambda).then(|| LambdaId((self.right().scaled() / 4) as u32))
    }

    /// The first field.
    #[inline(always)]
    pub fn left(&self) -> Word {
        self.left
    }

    /// The second field.
    #[inline(always)]
    pub fn right(&self) -> Word {
        self.right
    }

    #[inline(always)]
    pub(crate) fn set_header(&mut self, header: Header) {
        self.header.0 = header.0 | self.header.0 & Header::MARK;
    }

    #[inline(always)]
    pub(crate) fn retag(&mut self, tag: Tag) {
        self.header.0 = self.header.0 & !Header::TAG | tag as u32;
    }

    #[inline(always)]
    pub(crate) fn replace_keeping_mark(&mut self, other: Self) {
        (self.left, self.right) = (other.left, other.right);
        self.set_header(other.header);
    }

    /// Marks a thunk as running, and lets go of what it captured.
    #[inline(always)]
    pub(crate) fn make_black_hole(&mut self) {
        (self.left, self.right) = (Word::ZERO, Word::ZERO);
        self.retag(Tag::BlackHole);
    }

    /// For an unevaluated head or tail: its operand, and whether it takes the head.
    #[inline(always)]
    pub fn selection(&self) -> Option<(Word, bool)> {
        if self.is(Tag::App) && self.left().is_selector() {
            Some((self.right, self.left().is(Op::Head)))
        } else {
            self.is(Tag::Selector).then(|| (self.left(), self.right() == Word::ZERO))
        }
    }

    /// The field that an unevaluated head or tail would give, if its pair is already there.
    #[inline(always)]
    pub(crate) fn selected_field(
        &self,
        read: impl Fn(Key) -> Self,
        rows: &Rows<Word>,
    ) -> Option<Word> {
        let (operand, takes_head) = self.selection()?;
        let fields = pair_fields(past_indirections(operand, &read), &read, rows)?;
        Some(fields[usize::from(!takes_head)])
    }
}

/// The head and the tail of a word that is a pair, in a node or in a row.
#[inline(always)]
pub(crate) fn pair_fields(
    word: Word,
    read: impl Fn(Key) -> Node,
    rows: &Rows<Word>,
) -> Option<[Word; 2]> {
    match word.key().map(read) {
        Some(node) => node.is(Tag::Pair).then(|| [node.left(), node.right()]),
        None => rows.pair(word),
    }
}

#[inline(always)]
pub(crate) fn past_indirections(mut word: Word, read: impl Fn(Key) -> Node) -> Word {
    while let Some(node) = word.key().map(&read).filter(|node| node.is(Tag::Indirection)) {
        word = node.left();
    }
    word
}

impl skink_gc::Node for Node {
    type Edge = Word;

    #[inline(always)]
    fn mark(&self) -> Mark {
        Mark(((self.header.0 & Header::MARK) >> Header::MARK.trailing_zeros()) as u8)
    }

    #[inline(always)]
    fn set_mark(&mut self, mark: Mark) {
        self.header.0 = self.header().0 | u32::from(mark.0) << Header::MARK.trailing_zeros();
    }

    #[inline(always)]
    fn edges(&self) -> [Word; 2] {
        [self.left, self.right]
    }

    #[inline(always)]
    fn set_edges(&mut self, [left, right]: [Word; 2]) {
        (self.left, self.right) = (left, right);
    }

    #[inline(always)]
    fn may_bypass(&self) -> bool {
        !self.is_value() && (self.is(Tag::Indirection) || self.selection().is_some())
    }
}

const _: () = assert!(NODE_BYTES == 24 && Rows::<Word>::SLOT_BYTES == 2 * NODE_BYTES);
