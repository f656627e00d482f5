//! The procedures that every program shares.
//!
//! An application whose function has code of just the right arity calls that code. Any other calls a
//! routine, which is passed the same registers: the arguments, then the function.

use super::code::Code;
use super::install::Assembly;
use super::instruction::Instruction::{self, *};
use super::instruction::{MAX_APPLIED, Register};
use crate::layout::{Header, Procedure, Site, Tag};

/// Returns the value of its one argument. The numbers below it stand for no code.
pub(crate) const FORCE: Procedure = Procedure(Procedure::NEUTRAL.0 + 1);
/// How many procedures a machine starts with.
pub(crate) const COUNT: usize = FORCE.0 as usize + 1 + MAX_APPLIED * KINDS;
const KINDS: usize = 4 + MAX_APPLIED - 1;

/// A way to apply a function.
#[derive(Clone, Copy)]
pub(crate) enum Routine {
    /// It has no code. A partial application gives up its last argument; the rest are the reducer's.
    Unwrap,
    /// It has no code for so many arguments yet.
    Derive,
    /// It takes more, so the result is a partial application.
    Partial,
    /// It is a variable, or applies one.
    Neutral,
    /// It takes only so many, and its result takes the rest.
    Split(usize),
}

impl Routine {
    /// The procedure that does this for so many arguments.
    #[inline(always)]
    pub fn of(self, count: usize) -> Procedure {
        let kind = match self {
            Self::Unwrap => 0,
            Self::Derive => 1,
            Self::Partial => 2,
            Self::Neutral => 3,
            Self::Split(arity) => 3 + arity,
        };
        Procedure(FORCE.0 + (1 + (count - 1) * KINDS + kind) as u32)
    }

    fn code(self, count: Register) -> Vec<Instruction> {
        let (function, spare, arguments, sites) = (count, count + 1, (0..count).collect(), 0);
        let reduce = Reduce { arguments, function };
        match self {
            Self::Unwrap if usize::from(count) == MAX_APPLIED => vec![reduce],
            Self::Unwrap => vec![
                UnlessPartial { to: [function, spare], from: function, target: 3 },
                TailApply {
                    arguments: [spare].into_iter().chain(0..count).collect(),
                    function,
                    sites,
                },
                reduce,
            ],
            Self::Derive => vec![
                Derive { function, count: count as u8, target: 3 },
                TailApply { arguments, function, sites },
                reduce,
            ],
            Self::Partial => extend(count, Tag::Partial.into()),
            Self::Neutral => extend(count, Header::with_code(Tag::Partial, Procedure::NEUTRAL)),
            Self::Split(arity) => {
                let arity = count.min(arity as Register);
                vec![
                    SaveSites { to: spare },
                    Apply {
                        arguments: (0..arity).collect(),
                        to: function,
                        frame: 0,
                        function,
                        sites,
                    },
                    RestoreSites { from: spare, skipped: arity as i8 },
                    TailApply {
                        arguments: (arity.min(count - 1)..count).collect(),
                        function,
                        sites,
                    },
                ]
            }
        }
    }
}

/// Returns the function applied to the arguments, as a value with this header.
pub(crate) fn extend(count: Register, header: Header) -> Vec<Instruction> {
    let (function, link) = (count, Tag::Partial.into());
    let build = |argument| Build { to: function, fields: [function, argument], header: link };
    (0..count - 1).map(build).chain([ReturnNew { fields: [function, count - 1], header }]).collect()
}

/// Gives an empty store its routines.
pub(super) fn install(code: &mut Code) {
    let plain = |parameters, code| Assembly::of(parameters, code, Site::default());
    let mut all = vec![plain(0, vec![Fail]); FORCE.index()];
    all.push(plain(1, vec![Return { from: 0 }]));
    for count in 1..=MAX_APPLIED as u8 {
        let kinds = [Routine::Unwrap, Routine::Derive, Routine::Partial, Routine::Neutral];
        let kinds = kinds.into_iter().chain((1..MAX_APPLIED).map(Routine::Split));
        all.extend(kinds.map(|kind| plain(count + 1, kind.code(count.into()))));
    }
    code.install(all).expect("the routines are well formed");
    for count in 1..=MAX_APPLIED {
        code.appliers[Procedure::NEUTRAL.index()][count - 1] = Routine::Neutral.of(count);
    }
}
