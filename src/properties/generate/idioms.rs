//! λ+ programs in the style that people write, which gives an optimiser something to do.
//!
//! Each is well typed, ends, and meets no error: every recursion counts down or follows a finite
//! list, and nothing takes the head of a list that may be empty.
//!
//! A program grows from patterns. In a pattern `{I}` is a hole for a term of the [`Sort`] with that
//! letter, and `{I x l}` is one in which the pattern has bound `x` and `l`. A `~` stands before a
//! binder that is sometimes strict.

use proptest::prelude::*;

use super::{Dice, LARGE, SMALL, Sample};
use crate::syntax::Language;

/// Programs that end under every strategy.
pub(in crate::properties) fn idiomatic() -> impl Strategy<Value = Sample> {
    programs(false)
}

/// Programs that may also use endless lists, and so end only under `lazy` and `name`.
pub(in crate::properties) fn idiomatic_lazy() -> impl Strategy<Value = Sample> {
    programs(true)
}

fn programs(has_streams: bool) -> impl Strategy<Value = Sample> {
    Dice::any(40..240).prop_map(move |dice| {
        let mut writer = Writer { dice, has_streams, scope: Vec::new() };
        Sample { language: Language::Lp, source: writer.program() }
    })
}

/// What a hole stands for. A variable's name fixes its sort, so shadowing never changes a type.
struct Sort {
    letter: &'static str,
    variables: &'static [&'static str],
    leaves: &'static [&'static str],
    patterns: &'static [&'static str],
    /// The patterns that take a part of an endless list.
    lazy_patterns: &'static [&'static str],
}

const SORTS: [Sort; 7] = [INTEGER, COUNT, LIST, PAIR, UNARY, BINARY, STREAM];

const INTEGER: Sort = Sort {
    letter: "I",
    variables: &["x", "y", "n"],
    leaves: &SMALL,
    patterns: &[
        "{I} + {I}",
        "{I} - {I}",
        "{I} * {I} % 1009",
        "{I} / 3 + 2 * 4",
        "if {I} < {I} then {I} else {I}",
        "if (if {I} > 1 then 0 else {I}) then {I} else {I}",
        "if not (isnil {L}) && {I} > 0 then {I} else {I}",
        "let ~x = {I} in {I x}",
        "let ~l = {L} in if isnil l then {I} else first l + {I l}",
        "let f = {F} in f {I f} + f {I f}",
        "let g = {G} in let f = g {I} in f (g {I f} {I f g})",
        "(lambda ~x, ~y. {I x y}) {I} {I}",
        "{F} {I}",
        "{G} {I} {I}",
        "foldl {G} {I} {L}",
        "foldr {G} {I} {L}",
        "foldr (lambda x, later. compose later {F x}) id {L} {I}",
        "sum {L}",
        "length {L}",
        "times {N} {F} {I}",
        "first {P}",
        "sum (map {F} (filter {F} (range 0 {N})))",
        "let ~l = record {I} {I} {L} in second l + sum (fifth l) + {I l}",
        "let ~l = {I} @ {I} @ {I} @ {L} in sum (fifth (0 @ l)) + sum l",
        "let ~p = {P} in first p + sum (rest p) + {I p}",
        "let p = divide {I} 7 in first p - second p",
        "fun go with n, ~x = if n < 1 then x else go (n - 1) {I n x} in go {N} {I}",
        "fun go with n = if n < 1 then {I} else let y = go (n - 1) in {I n y} in go {N}",
        "fun go with ~x, ~y, l = if isnil l then x - y else go y (!l + {I x y}) (#l) in go 0 1 {L}",
        "fun go with l = if isnil l then {F} else let y = !l in lambda x. go (#l) {I x y} \
         in go {L} {I}",
        "fun ping with n, ~x = if n < 1 then x else pong (n - 1) {I n x} \
         and pong with n, ~y = if n < 1 then 0 - y else ping (n - 1) {I n y} in ping {N} {I}",
        "fix (lambda go, n. if n < 2 then {I n} else go (n - 1) + go (n - 2)) {N}",
        "first (bind (step {F}) (lambda x. bind next (lambda y. give {I x y})) {L})",
    ],
    lazy_patterns: &[
        "nth {N} {S}",
        "let s = {S} in first s + second s + {I s}",
        "sum (take {N} {S})",
    ],
};

/// An integer small enough to count down from.
const COUNT: Sort = Sort {
    letter: "N",
    variables: &[],
    leaves: &["3", "0", "1", "2", "4", "5"],
    patterns: &["4", "3", "{I} % 5"],
    lazy_patterns: &[],
};

const LIST: Sort = Sort {
    letter: "L",
    variables: &["l"],
    leaves: &["(range 1 5)", "(3 @ 1 @ 2 @ Nil)", "Nil", "(range 0 2)"],
    patterns: &[
        "range 0 {N}",
        "{I} @ {L}",
        "map {F} {L}",
        "map (lambda x. {I x}) {L}",
        "compose (map {F}) (filter {F}) {L}",
        "filter (lambda x. x % 2 || {I x} > 2) {L}",
        "zipWith {G} {L} {L}",
        "append {L} {L}",
        "take {N} {L}",
        "reverse {L}",
        "rest (record {I} {I} {L})",
        "fun go with n, ~l = if n < 1 then l else go (n - 1) (record n (second l) (fifth l)) \
         in go {N} (record 1 2 {L})",
        "take {N} (zipWith {G} (map {F} {L}) (append (range 0 {N}) {L}))",
        "foldr (lambda x, l. {I x} @ l) Nil {L}",
        "foldr append Nil (map (lambda x. x @ {I x} @ Nil) {L})",
        "map (lambda f. f {I}) (map {G} {L})",
        "if {I} then {L} else {L}",
        "let ~x = {I} in {L x}",
        "rest {P}",
        "let halves = partition {F} {L} in append (second halves) (first halves)",
        "fun go with n, ~l = if n < 1 then l else go (n - 1) ({I n} @ l) in go {N} {L}",
        "fun keep with l = if isnil l then Nil else let x = !l in {I x} @ skip (#l) \
         and skip with l = if isnil l then Nil else keep (#l) in keep {L}",
    ],
    lazy_patterns: &["take {N} {S}", "zipWith {G} {L} {S}", "take 4 (append {L} {S})"],
};

/// An integer and a list, which is the one kind of pair that has a type.
const PAIR: Sort = Sort {
    letter: "P",
    variables: &["p"],
    leaves: &["(1 @ Nil)", "(pair 2 (range 0 3))"],
    patterns: &[
        "{I} @ {L}",
        "pair {I} {L}",
        "if {I} then {P} else {P}",
        "next {L}",
        "bind next (lambda x. step {F x}) {L}",
        "let ~p = {P} in pair {I p} (first p @ rest p)",
        "foldl (lambda ~p, x. pair (first p + x) ({I x} @ rest p)) {P} {L}",
        "fun go with n = if n < 1 then {P} else let ~p = go (n - 1) in (!p + {I n}) @ n @ #p \
         in go {N}",
    ],
    lazy_patterns: &[],
};

const UNARY: Sort = Sort {
    letter: "F",
    variables: &["f"],
    leaves: &["(lambda x. x + 1)", "(add 2)", "id", "not"],
    patterns: &[
        "lambda ~x. {I x}",
        "lambda x. x * 3 - {I x}",
        "compose {F} {F}",
        "twice {F}",
        "{G} {I}",
        "const {I}",
        "let ~y = {I} in lambda x. {I x y}",
        "if {I} then {F} else {F}",
    ],
    lazy_patterns: &[],
};

const BINARY: Sort = Sort {
    letter: "G",
    variables: &["g"],
    leaves: &["add", "(lambda x, y. x - y)", "const"],
    patterns: &[
        "lambda ~x, ~y. {I x y}",
        "lambda x, y. x * 2 + y - {I x y}",
        "lambda x. let n = {I x} in lambda y. n + {I n y}",
        "lambda x. {F x}",
        "flip {G}",
        "compose {G} {F}",
    ],
    lazy_patterns: &[],
};

/// An endless list of integers.
const STREAM: Sort = Sort {
    letter: "S",
    variables: &["s"],
    leaves: &["(from 0)", "(fix (lambda s. 1 @ s))"],
    patterns: &[
        "from {I}",
        "iterate {F} {I}",
        "map {F} {S}",
        "zipWith {G} {S} {S}",
        "{I} @ rest {S}",
        "fix (lambda again. {I} @ map {F} again)",
        "fix (lambda again. 0 @ 1 @ zipWith {G} again (#again))",
        "fun up with ~x = x @ down {I x} and down with y = (0 - y) @ up (y + 1) in up {I}",
    ],
    lazy_patterns: &[],
};

const PROGRAMS: [&str; 6] = [
    "{I}",
    "{L}",
    "let f = {F} in let g = {G f} in {I f g} @ {L f g}",
    "let l = {L} in fun work with ~x = {I l x} in work {I l} @ map work {L l}",
    "let work = lambda ~x, ~l. {P x l} in append (work {I} {L}) (rest (work {I} {L}))",
    "let work = lambda f, l. {I f l} in work {F} {L} @ work {F} {L} @ Nil",
];

/// Each definition uses only those before it. A program gets the ones that it needs.
const LIBRARY: [&str; 34] = [
    "let id = lambda x. x",
    "let const = lambda x, y. x",
    "let not = lambda x. if x then 0 else 1",
    "let add = lambda x, y. x + y",
    "let flip = lambda g, x, y. g y x",
    "let compose = lambda f, g. lambda x. f (g x)",
    "let twice = lambda f. compose f f",
    "let pair = lambda x, l. x @ l",
    "let first = lambda p. !p",
    "let rest = lambda p. #p",
    "let second = lambda p. first (rest p)",
    "let record = lambda ~x, ~y, l. x @ y @ (x + y) @ 7 @ l",
    "let fifth = lambda l. ####l",
    "let divide = lambda x, y. (x / y) @ (x % y) @ Nil",
    "fun times with n, f, ~x = if n < 1 then x else times (n - 1) f (f x)",
    "fun range with ~x, y = if x < y then x @ range (x + 1) y else Nil",
    "fun map with f, l = if isnil l then Nil else f (first l) @ map f (rest l)",
    "fun filter with f, l = \
     if isnil l then Nil else if f (!l) then !l @ filter f (#l) else filter f (#l)",
    "fun foldl with g, ~x, l = if isnil l then x else foldl g (g x (!l)) (#l)",
    "let foldr = lambda g, x. fun go with l = if isnil l then x else g (!l) (go (#l)) in go",
    "fun zipWith with g, l, m = \
     if isnil l || isnil m then Nil else g (!l) (!m) @ zipWith g (#l) (#m)",
    "fun take with n, l = if n < 1 then Nil else if isnil l then Nil else !l @ take (n - 1) (#l)",
    "fun nth with n, ~s = if n < 1 then !s else nth (n - 1) (#s)",
    "let append = lambda l, m. foldr pair m l",
    "let sum = foldl add 0",
    "let length = lambda l. foldl (lambda ~n, x. n + 1) 0 l",
    "let reverse = foldl (flip pair) Nil",
    "fun partition with f, l = if isnil l then Nil @ Nil @ Nil else let p = partition f (#l) in \
     if f (!l) then (!l @ first p) @ rest p else first p @ (!l @ second p) @ Nil",
    "fun iterate with f, ~x = x @ iterate f (f x)",
    "fun from with ~n = n @ from (n + 1)",
    // Parsers: each takes a list, and gives a value and the rest of the list.
    "let next = lambda l. if isnil l then 0 @ Nil else l",
    "let give = lambda x. lambda l. pair x l",
    "let bind = lambda parser, after. lambda l. let ~p = parser l in after (first p) (rest p)",
    "let step = lambda f. bind next (compose give f)",
];

#[derive(Debug)]
struct Writer {
    dice: Dice,
    has_streams: bool,
    scope: Vec<&'static str>,
}

impl Writer {
    fn program(&mut self) -> String {
        let pattern = self.dice.pick(&PROGRAMS);
        let body = self.fill(pattern, 4);
        LIBRARY.iter().rfold(body, |body, definition| {
            let name = definition.split(' ').nth(1);
            match body.split(|it: char| !it.is_alphabetic()).any(|word| Some(word) == name) {
                true => format!("{} in\n{body}", self.fill(definition, 0)),
                false => body,
            }
        })
    }

    fn fill(&mut self, mut pattern: &'static str, depth: u32) -> String {
        let mut text = String::new();
        while let Some(at) = pattern.find(['{', '~']) {
            text += &pattern[..at];
            if let Some(rest) = pattern[at..].strip_prefix('~') {
                text += self.dice.pick(&["", "", "!"]);
                pattern = rest;
            } else {
                let (hole, rest) = pattern[at + 1..].split_once('}').expect("a hole is closed");
                let (letter, bound) = hole.split_at(1);
                let sort = SORTS.iter().find(|sort| sort.letter == letter).expect(letter);
                let outer = self.scope.len();
                self.scope.extend(bound.split_whitespace());
                text += &self.term(sort, depth);
                self.scope.truncate(outer);
                pattern = rest;
            }
        }
        text + pattern
    }

    /// Every term comes in parentheses, unless it is one token.
    fn term(&mut self, sort: &Sort, depth: u32) -> String {
        // Leaves grow likelier with depth, so that the dice last until the program's end.
        if self.dice.roll(5) + depth as usize <= 3 || depth == 0 {
            return self.leaf(sort).to_owned();
        }
        let is_lazy = self.has_streams && !sort.lazy_patterns.is_empty() && self.dice.roll(4) == 3;
        let pattern = self.dice.pick(if is_lazy { sort.lazy_patterns } else { sort.patterns });
        format!("({})", self.fill(pattern, depth - 1))
    }

    fn leaf(&mut self, sort: &Sort) -> &'static str {
        let variables: Vec<_> =
            self.scope.iter().copied().filter(|name| sort.variables.contains(name)).collect();
        match self.dice.roll(16) {
            0..12 if !variables.is_empty() => self.dice.pick(&variables),
            15 if sort.letter == INTEGER.letter => self.dice.pick(&LARGE),
            _ => self.dice.pick(sort.leaves),
        }
    }
}
