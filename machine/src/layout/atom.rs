//! Constants, combinators and primitives: the leaves of a graph that need no node.

use strum::{FromRepr, IntoStaticStr};

use super::word::Word;

/// The number of a source expression. The machine only carries it, for errors and profiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site(pub u32);

impl Site {
    /// Sites, lambdas and code addresses are all below this, so that they fit in a node's header.
    pub const LIMIT: usize = (1 << 25) - 1;
}

/// The number of a source variable. The machine only carries it, for profiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(pub u32);

impl Variable {
    /// Stands where there is no variable, or none is known.
    pub const NONE: Self = Self(0);
}

/// The number of a definition: a `let` or `fix` outside every lambda.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Definition(pub u32);

/// The number of a source lambda that runs as combinators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LambdaId(pub u32);

macro_rules! indexes_tables {
    ($($number:ident),*) => {$(
        impl index_vec::Idx for $number {
            fn from_usize(index: usize) -> Self {
                Self(index as u32)
            }

            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
indexes_tables!(Definition, LambdaId);

/// What an atom is. Each rule is written as `redex → result`; a `!` marks an evaluated argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, FromRepr, IntoStaticStr)]
#[repr(u8)]
#[strum(serialize_all = "kebab-case")]
pub enum Op {
    /// `R f g x… → (f x…) (g x…)`, each `x` going as a [`Route`](crate::Route) directs.
    Route,
    /// `R' k f g x… → k (f x…) (g x…)`
    PrimedRoute,
    /// Either of those, with too many variables to spell out in the atom.
    WideRoute,
    /// `I x → x`
    #[strum(serialize = "I")]
    I,
    /// `K x y → x`
    #[strum(serialize = "K")]
    K,
    /// `Y f → f r`, where `r` is the redex itself: a cycle.
    #[strum(serialize = "Y")]
    Y,
    /// `add !a !b → a + b`
    Add,
    /// `subtract !a !b → a - b`
    Subtract,
    /// `multiply !a !b → a * b`
    Multiply,
    /// `divide !a !b → a / b`, toward zero
    Divide,
    /// `remainder !a !b → a % b`, with the sign of `a`
    Remainder,
    /// `less !a !b → a < b`
    Less,
    /// `greater !a !b → a > b`
    Greater,
    /// `equal !a !b → a = b`, of integers
    Equal,
    /// `and !a !b → a ≠ 0 and b ≠ 0`
    And,
    /// `or !a !b → a ≠ 0 or b ≠ 0`
    Or,
    /// `alike !a !b →` whether any two values are the same term
    Alike,
    /// `same !a !b →` as `alike`, but forcing the fields of pairs
    Same,
    /// As `same`, for the fields: part of an operation already counted.
    SameField,
    /// `not !b → ¬b`
    Not,
    /// `is-nil !l →` whether the list is empty
    IsNil,
    /// `head !(pair a b) → a`
    Head,
    /// `tail !(pair a b) → b`
    Tail,
    /// `picked x → x`: a head or tail that the collector took, and that is still to be counted.
    Picked,
    /// `if !c t e → t` when `c` is true or non-zero, else `e`
    If,
    /// `if-nil !c t e → t` when `c` is `nil`, and `e` when it is a pair
    IfNil,
    /// `pair a b →` a pair node
    Pair,
    /// `strict-pair !a !b →` a pair node
    StrictPair,
    /// `strict f !x → f x`
    Strict,
    /// `strict-apply !f !x → f x`
    StrictApply,
    /// `seq !a b → b`
    Seq,
    /// `tie !f x → f x`: the application inside a `fix`, which is not a call.
    Tie,
    /// `delay f →` a delayed node
    Delay,
    /// `force !(delay f) → f unit`, and `force !v → v` for any other value
    Force,
    /// `unbound x` fails.
    Unbound,
    /// The empty list or tree.
    Nil,
    /// A boolean.
    False,
    /// A boolean.
    True,
    /// A filler.
    Unit,
    /// `memo !k b →` what is remembered for the list `k`, or else `b`, which is remembered from now on.
    /// The list is a table and then arguments, all evaluated. A table is any node.
    Memo,
    /// `box !label !p →` a box, which makes the pair `p` a kind of data apart. The label is a small integer.
    Box,
    /// `unbox !label !(box label p) → p`
    Unbox,
    /// The value `()`.
    Empty,
    /// `watch !a !b → b`, once the [host](crate::Host::watch) has seen both.
    Watch,
}

impl Op {
    /// How many arguments the rule takes. Constants take none; a route's atom says how many.
    #[inline(always)]
    pub const fn arity(self) -> usize {
        match self {
            Self::Route | Self::PrimedRoute | Self::WideRoute => 0,
            Self::Nil | Self::False | Self::True | Self::Unit | Self::Empty => 0,
            Self::I | Self::Y | Self::Not | Self::IsNil | Self::Head | Self::Tail => 1,
            Self::Picked | Self::Delay | Self::Force | Self::Unbound => 1,
            Self::If | Self::IfNil => 3,
            _ => 2,
        }
    }

    /// Whether the rule evaluates its first argument, and its second.
    #[inline(always)]
    pub(crate) const fn evaluates(self) -> [bool; 2] {
        match self {
            Self::Not | Self::IsNil | Self::Head | Self::Tail | Self::Force => [true, false],
            Self::If | Self::IfNil | Self::Seq | Self::Tie | Self::Memo => [true, false],
            Self::Strict => [false, true],
            Self::Box | Self::Unbox | Self::Watch => [true, true],
            Self::SameField | Self::StrictPair | Self::StrictApply => [true, true],
            _ => [self.is_arithmetic(); 2],
        }
    }

    /// Whether this is a binary operator that has a result for small integers.
    pub const fn is_arithmetic(self) -> bool {
        Self::Add as u8 <= self as u8 && self as u8 <= Self::Same as u8
    }

    /// The atom for this rule, charged to a site.
    pub const fn at(self, site: Site) -> Word {
        Atom::new(self, 0, site).word()
    }
}

/// From the low end: 2 bits of tag, 6 of [`Op`], 31 of payload and 25 of [`Site`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Atom(pub(crate) u64);

impl Atom {
    pub(crate) const fn new(op: Op, payload: u32, site: Site) -> Self {
        Self(2 | (op as u64) << 2 | (payload as u64) << 8 | (site.0 as u64) << 39)
    }

    pub(crate) const fn bare(op: Op) -> Self {
        Self::new(op, 0, Site(0))
    }

    /// The atom as a word.
    #[inline(always)]
    pub const fn word(self) -> Word {
        Word(self.0)
    }

    /// Which rule or constant this is.
    #[inline(always)]
    pub fn op(self) -> Op {
        Op::from_repr(self.0 as u8 >> 2).unwrap_or(Op::Unit)
    }

    /// The source expression that it was compiled from.
    #[inline(always)]
    pub fn site(self) -> Site {
        Site((self.0 >> 39) as u32)
    }

    #[inline(always)]
    pub(crate) fn payload(self) -> u32 {
        (self.0 >> 8) as u32 & (u32::MAX >> 1)
    }
}

impl Word {
    /// Whether this is the atom of a head or a tail.
    #[inline(always)]
    pub(crate) fn is_selector(self) -> bool {
        self.is(Op::Head) || self.is(Op::Tail)
    }

    /// Whether this is an atom of the given rule.
    #[inline(always)]
    pub fn is(self, op: Op) -> bool {
        self.0 as u8 == Atom::bare(op).0 as u8
    }
}
