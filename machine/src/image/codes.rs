//! The format's numbers for operators, nodes and statements. None of them may ever change.

use strum::FromRepr;

use super::wire::{Decoder, Encoder, Flaw, Loaded, ensure};
use crate::layout::{Atom, Direction, Op, Route, Routes, Site, Word};

/// The low two bits of a value.
pub(super) const SMALL: u64 = 0;
pub(super) const NODE: u64 = 1;
pub(super) const CHAIN: u64 = 2;
pub(super) const ATOM: u64 = 3;

/// The most fields of a chain.
pub(super) const LONGEST_CHAIN: usize = 5;

/// The constants come first, and have no site.
#[rustfmt::skip]
pub(super) const ATOMS: [Op; 43] = {
    use Op::*;
    [
        Nil, False, True, Unit, Empty,
        Route, PrimedRoute, I, K, Y,
        Add, Subtract, Multiply, Divide, Remainder, Less, Greater, Equal, And, Or, Alike, Same,
        SameField, Not, IsNil, Head, Tail, If, IfNil, Pair, StrictPair, Strict, StrictApply, Seq, Tie,
        Delay, Force, Unbound, Memo, Box, Unbox, Watch, Picked,
    ]
};
const CONSTANTS: usize = 5;

const DIRECTIONS: [Direction; 4] =
    [Direction::NEITHER, Direction::LEFT, Direction::RIGHT, Direction::BOTH];
/// No source has more variables.
const WIDEST_ROUTE: usize = Site::LIMIT;

#[derive(Clone, Copy, PartialEq, Eq, FromRepr)]
pub(super) enum Kind {
    Pair,
    Box,
    Delayed,
    Application,
    Closure,
    Thunk,
    Selection,
    // Code builds only those above.
    Partial,
    Body,
    Lambda,
    Integer,
    Variable,
    Input,
    Running,
}

/// How a procedure is started.
#[derive(Clone, Copy, PartialEq, Eq, FromRepr)]
pub(super) enum Role {
    /// With its arguments and then its closure.
    Function,
    /// With its arguments, and only by a call that names it.
    Worker,
    /// With the two fields of its thunk.
    Thunk,
    /// With the values of a frame.
    Continuation,
}

#[derive(Clone, Copy, PartialEq, Eq, FromRepr)]
pub(super) enum Statement {
    End,
    Label,
    Copy,
    Constant,
    Definition,
    Evaluate,
    Split,
    Unpack,
    Operate,
    Build,
    Chain,
    Fill,
    Call,
    Apply,
    Recall,
    Memorize,
    Jump,
    Unless,
    UnlessTrue,
    UnlessNil,
    UnlessKind,
    UnlessArity,
    Return,
    Fail,
}

/// Reads the number of one of those.
#[inline(always)]
pub(super) fn read_code<T>(
    input: &mut Decoder,
    from_repr: fn(usize) -> Option<T>,
    part: &'static str,
) -> Loaded<T> {
    from_repr(input.index(64, part)?).ok_or(Flaw::Malformed(part))
}

/// Small magnitudes of either sign become small numbers.
#[inline(always)]
pub(super) fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63).cast_unsigned()
}

#[inline(always)]
pub(super) fn unzigzag(number: u64) -> i64 {
    (number >> 1).cast_signed() ^ -(number & 1).cast_signed()
}

/// Writes a word that is no pointer.
#[inline(always)]
pub(super) fn write_constant(out: &mut Encoder, routes: &Routes, word: Word) {
    match word.as_atom() {
        Some(atom) => write_atom(out, routes, atom),
        None => out.number(zigzag(word.scaled() >> 2) << 2 | SMALL),
    }
}

fn write_atom(out: &mut Encoder, routes: &Routes, atom: Atom) {
    let route = routes.get(atom);
    let op =
        route.as_ref().map_or(atom.op(), |it| [Op::Route, Op::PrimedRoute][usize::from(it.primed)]);
    let code = ATOMS.iter().position(|&it| it == op).expect("the format has every atom");
    out.number((code as u64) << 2 | ATOM);
    if code >= CONSTANTS {
        out.number(atom.site().0.into());
    }
    if let Some(route) = route {
        out.list(route.runs, |out, run| {
            out.choice(&DIRECTIONS, run.direction);
            out.number(run.count.into());
        });
    }
}

/// Reads the rest of the atom that has this code. There are so many sites.
pub(super) fn read_atom(
    input: &mut Decoder,
    routes: &mut Routes,
    code: u64,
    sites: usize,
) -> Loaded<Word> {
    ensure(code < ATOMS.len() as u64, "atom")?;
    let (op, has_site) = (ATOMS[code as usize], code as usize >= CONSTANTS);
    let site = Site(if has_site { input.index(sites + 1, "site")? as u32 } else { 0 });
    if !matches!(op, Op::Route | Op::PrimedRoute) {
        return Ok(op.at(site));
    }
    let (mut route, mut room) =
        (Route { primed: op == Op::PrimedRoute, runs: Vec::new() }, WIDEST_ROUTE);
    for _ in 0..input.index(WIDEST_ROUTE, "route")? {
        let (direction, count) = (input.choice(&DIRECTIONS, "route")?, input.index(room, "route")?);
        room -= count;
        // Only a wide route takes memory.
        input.afford_table(
            usize::from(WIDEST_ROUTE - room > crate::layout::Masks::MAX_WIDTH),
            192,
        )?;
        route.push(direction, count);
    }
    Ok(routes.atom(&route, site).word())
}
