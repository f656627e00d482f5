//! Every size at which the collector, the machine or the compiler changes its way, and programs that
//! cross each one. Ordinary generated programs are far too small for that.
//!
//! [`SHAPES`] lists the constants, each beside the shape of program that meets it. At its widest
//! point a program *pauses*: a deep recursion returns, so that the stack is trimmed, and a major
//! collection follows at once. Sizes are also swept more widely, since constants move, and since
//! some count statements or terms, of which a unit of size makes several.
//!
//! No test reaches the limits of numbering: `Site::LIMIT` (2²⁵ terms or instructions),
//! `Frame::MAX_DISTANCE` (2³⁰ words) and `MOST_SLOTS` (2³² nodes).

use proptest::prelude::*;
use skink_machine::{Machine, Scope};

use super::check;
use super::machine::flags;
use crate::api::{Checked, Jit, Options, gather};
use crate::compile::{Arenas, Sources};
use crate::diagnostic::Result;
use crate::runtime::Observer;
use crate::syntax::{Language, Source, Strategy as Evaluation};

/// Programs of any size `n`, each of which comes to `1² + 2² + … + n²`.
struct Shape {
    /// The body of a function of `x`, which is 1. `PAUSE` is 0.
    body: fn(usize) -> String,
    /// The constants that it meets, and at about what size.
    thresholds: &'static [(&'static str, usize)],
    /// The largest size that is tried in a debug build, and in any.
    largest: [usize; 2],
}

const SHAPES: &[Shape] = &[
    // Variables that are live across a call.
    Shape {
        body: |n| format!("{} let !d = PAUSE in d + {}", lets(n, "!"), weighed(n, variable)),
        thresholds: &[
            ("route.rs: Masks::MAX_WIDTH", 12),
            ("ledger.rs: MOST_NAMES", 64),
            ("native: LARGEST, in registers", 250),
            ("stack.rs: GROWTH", 2048),
            ("code.rs: the live registers that a note has bits for", 64),
            ("side.rs: MOST_VARIABLES", 30_000),
            ("the most registers", 65_535),
        ],
        largest: [2049, 65_537],
    },
    // Parameters: of a known function, of an unknown one, given in two lots, and given too soon.
    Shape {
        body: |n| {
            let arguments = |range| joined(range, " ", computed);
            let [all, first, rest] = [0..n, 0..n / 2, n / 2..n].map(arguments);
            format!(
                "let g = lambda {}. PAUSE + {} in (g {all} + hide 1 g {all}
                 + hide 1 (hide 1 g {first}) {rest} + hide 1 (lambda u. hide u g) 1 {all}) / 4",
                joined(0..n, ", ", variable),
                weighed(n, variable)
            )
        },
        thresholds: &[
            ("instruction.rs: MAX_APPLIED", 9),
            ("instruction.rs: MAX_ARGUMENTS", 10),
            ("assembler.rs: a second spill", 20),
            ("saturate.rs: MOST_ARGUMENTS", 64),
            ("demand.rs: the bits of Parameters", 128),
        ],
        largest: [129, 4097],
    },
    // Captures: of a thunk, of a closure, and of a loop that may be lifted.
    Shape {
        body: |n| {
            let sum = format!("PAUSE + {}", weighed(n, variable));
            format!(
                "{} fun go with k = if k then go (k - 1) else {sum} in
                 (hide 1 ({sum}) + hide 1 (lambda u. {sum}) 0 + go 2) / 3",
                lets(n, "")
            )
        },
        thresholds: &[
            ("the fields of a node", 2),
            ("chains.rs: a row of captures", 4),
            ("lift.rs: MOST_CAPTURES", 5),
            ("gc: ROW_WIDTH", 6),
            ("side.rs: FEW_RUNS; instruction.rs: MAX_LINKS", 8),
            ("sink.rs: MOST_PENDING; thunks.rs: MOST_POSTPONED", 64),
        ],
        largest: [65, 4097],
    },
    // Operands inside operands.
    Shape {
        body: |n| nested(n, "PAUSE", |i, inner| format!("{} * {} + ({inner})", i + 1, computed(i))),
        thresholds: &[("planner.rs: MOST_DEPTH", 160), ("planner.rs: LONGEST", 1333)],
        largest: [161, 4097],
    },
    // Thunks inside thunks, each of which needs nearly every variable.
    Shape {
        body: |n| {
            let add = |i, inner: &str| format!("hide 1 add ({} * a{i}) ({inner})", i + 1);
            format!("{} {}", lets(n, ""), nested(n, "PAUSE", add))
        },
        thresholds: &[
            ("bundles.rs: MEMBERS", 96),
            ("bundles.rs: TOO_MANY", 128),
            ("bundles.rs: a second bundle", 224),
            ("convert: the effort for descriptors", 1400),
        ],
        largest: [129, 2049],
    },
    // Closures inside closures.
    Shape {
        body: |n| {
            let innermost = format!("PAUSE + {}", weighed(n, variable));
            nested(n, &innermost, |i, inner| {
                format!("hide 1 (lambda a{i}. {inner}) {}", computed(i))
            })
        },
        thresholds: &[
            ("optimize: DEEPEST_DERIVATION", 8),
            ("bundles.rs: MOST_WIDE_CLOSURES, past TOO_MANY", 130),
        ],
        largest: [17, 1025],
    },
    // Small functions, each of which calls the one before.
    Shape {
        body: |n| {
            let link = |i| format!("let g{} = lambda y. g{i} y + {} * (y + {i}) in", i + 1, i + 1);
            format!("let g0 = lambda y. PAUSE in {} g{n} x", joined(0..n, " ", link))
        },
        thresholds: &[
            ("raise.rs: LONGEST_CHAIN", 3),
            ("simplify: DEEPEST", 16),
            ("planner.rs: MOST_INLINED", 48),
        ],
        largest: [49, 1025],
    },
    // The size of a function that may be inlined, specialised or unrolled.
    Shape {
        body: |n| {
            let sum = weighed(n, |i| format!("(y + {i})"));
            format!(
                "let g = lambda k, y. k ({sum}) 0 in
                 fun go with k, y, m = if m then k (go k y (m - 1)) ({sum}) else 0 in
                 (g add x + PAUSE + g add 1 + go add x 2 + hide 1 go add x 1) / 5"
            )
        },
        thresholds: &[
            ("planner.rs: SMALL_FUNCTION; speculate.rs: MOST_TRIED", 2),
            ("simplify: SMALL; optimize: LARGEST_UNROLLED", 6),
            ("simplify: SMALL_FOR_DATA", 10),
            ("simplify: SMALL_FOR_FUNCTIONS", 66),
            ("program.rs: LARGEST_COPY", 133),
            ("native: LARGEST, in instructions", 1333),
            ("effort.rs: LIGHT", 4166),
            ("effort.rs: LEAST", 25_000),
        ],
        largest: [67, 25_001],
    },
    // Nodes that are built in one go.
    Shape {
        body: |n| {
            format!(
                "let !l = hide 1 ({} @ Nil) in PAUSE + weigh 1 l",
                joined(0..n, " @ ", computed)
            )
        },
        thresholds: &[
            ("simplify: MOST_BUILT_EARLY", 6),
            ("context.rs: MOST_RESERVED; slots.rs: GROUP", 64),
            ("space.rs: REFILL", 512),
        ],
        largest: [65, 16_385],
    },
    // An accessor with a long path, into a list that is not there yet.
    Shape {
        body: |n| {
            let get = format!("let get = lambda r. !{}r in", "#".repeat(n));
            format!("{get} let r = sums 0 0 {n} in hide 1 (PAUSE + get r)")
        },
        thresholds: &[("selectors.rs: RECORD_EVERY", 16), ("accessors.rs: LONGEST_ACCESSOR", 1020)],
        largest: [17, 4097],
    },
    // Uses of one field.
    Shape {
        body: |n| {
            let sum = weighed(n, |i| format!("(!#r + {i})"));
            format!("let r = hide 1 (x @ x @ 0) in if !r then PAUSE + {sum} else 0")
        },
        thresholds: &[("regions.rs: MOST_PAST_A_TAG", 8), ("regions.rs: MOST_UNSHARED", 32)],
        largest: [33, 4097],
    },
    // Functions that are defined together.
    Shape {
        body: |n| {
            let member = |i| format!("g{i} with y = {} * y + g{} (y + x) and", i + 1, i + 1);
            format!(
                "fun {} g{n} with y = if y then PAUSE else g0 1 in g0 x",
                joined(0..n, " ", member)
            )
        },
        thresholds: &[("lift.rs: LARGEST_GROUP", 8)],
        largest: [9, 513],
    },
    // A formula outside every function.
    Shape {
        body: |n| format!("PAUSE + formula // {}", weighed(n, |i| (i + 1).to_string())),
        thresholds: &[("literals.rs: LONG", 5000)],
        largest: [2, 8193],
    },
    // The depth of a recursion.
    Shape {
        body: |n| format!("fun go with i = if i > {n} then PAUSE else i * i + go (i + 1) in go x"),
        thresholds: &[
            ("runtime/native.rs: WHEN_HOT", 1000),
            ("pace.rs: FEWEST_STEPS", 2048),
            ("pace.rs and executable.rs: MOST_STEPS", 65_536),
            ("stack.rs: the least that is trimmed", 43_690),
            ("stack.rs: reserving ahead; executable.rs: FRAME_WORDS", 262_144),
        ],
        largest: [2049, 1_048_577],
    },
    // Live data, which leaves a key on the collector's stack for each cell.
    Shape {
        body: |n| {
            format!(
                "fun grow with i, !t = if i > {n} then t else let !p = i @ i in grow (i + 1) (t @ p) in
                 fun sum with !z, t = if isnil t then z else sum (z + !#t * ##t) (!t) in
                 let !t = grow x Nil in PAUSE + sum 0 t"
            )
        },
        thresholds: &[
            ("marking.rs: BATCH; sweep.rs: FEWEST_FREE", 8),
            ("policy.rs: first_nursery", 512),
            ("slots.rs: BLOCK", 2048),
            ("policy.rs: usual_nursery", 8192),
            ("policy.rs: largest_nursery", 131_072),
            ("policy.rs: spare", 174_762),
            ("grey.rs: LONGEST", 524_288),
        ],
        largest: [8193, 1_048_577],
    },
];

fn joined(range: std::ops::Range<usize>, between: &str, item: impl Fn(usize) -> String) -> String {
    range.map(item).collect::<Vec<_>>().join(between)
}

fn variable(index: usize) -> String {
    format!("a{index}")
}

fn computed(index: usize) -> String {
    format!("(x + {index})")
}

fn lets(count: usize, mark: &str) -> String {
    joined(0..count, " ", |i| format!("let {mark}a{i} = x + {i} in"))
}

/// Each item has a weight of its own, so that two cannot change places unseen.
fn weighed(count: usize, item: impl Fn(usize) -> String) -> String {
    joined(0..count, " + ", |i| format!("{} * {}", i + 1, item(i)))
}

fn nested(count: usize, innermost: &str, around: impl Fn(usize, &str) -> String) -> String {
    (0..count).rfold(innermost.into(), |inner, index| around(index, &inner))
}

fn program(shape: &Shape, size: usize) -> String {
    // Wide frames make a deep stack in few steps. An operation on a large integer is a step, and so
    // brings a poll while the function that waited is on top. The last call brings one above it.
    let body = (shape.body)(size).replace("PAUSE", "(deep 3500 * 0 + large - large + hide 2 0)");
    let (body, formula) = body.split_once("//").unwrap_or((&body, "0"));
    format!(
        "fun hide with n, x = if n = 0 then x else hide (n - 1) x in
         fun deep with x = if x then {} deep (x - 1) + {} else 0 in
         fun weigh with i, l = if isnil l then 0 else i * !l + weigh (i + 1) #l in
         fun sums with i, !z, n = z @ (if i < n then sums (i + 1) (z + (i + 1) * (i + 1)) n else Nil) in
         let add = lambda a, b. a + b in let large = 1{} in let formula = {formula} in
         hide 1 (lambda x. {body}) 1",
        lets(48, "!"),
        joined(0..48, " + ", variable),
        "0".repeat(30),
    )
}

/// Makes a major collection at the first step after a deep recursion, and as often as is cheap.
#[derive(Default)]
struct Collector {
    steps_between_polls: u64,
    /// The steps at the last poll. A long run of returns has polls, but takes no steps.
    steps: u64,
    /// The most bytes in use since the last pause.
    most_bytes: usize,
    next: u64,
    pauses: usize,
}

impl Observer for Collector {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        let has_moved =
            std::mem::replace(&mut self.steps, machine.thread().steps()) < machine.thread().steps();
        let is_pause = has_moved && machine.bytes_in_use() + (1 << 20) < self.most_bytes;
        if is_pause || self.steps >= self.next {
            machine.collect(Scope::Major);
            self.next = self.steps + 1 + machine.heap.live_bytes() as u64 / 128;
        }
        self.pauses += usize::from(is_pause);
        self.most_bytes = machine.bytes_in_use().max(if is_pause { 0 } else { self.most_bytes });
        Ok(self.steps_between_polls)
    }
}

/// Runs a shape with and without `-O`, as bytecode and as native code.
fn cross(index: usize, size: usize, strategy: Evaluation, steps_between_polls: u64) {
    let source = Source::new("", &program(&SHAPES[index], size)).unwrap();
    let expected = (1..=size as u128).map(|it| it * it).sum::<u128>().to_string();
    for (optimize, jit) in
        [false, true].into_iter().flat_map(|it| [(it, Jit::Never), (it, Jit::Always)])
    {
        let options = Options { strategy, optimize, jit, ..Options::default() };
        let context = format!("{:?} at {size}: {}", SHAPES[index].thresholds, flags(&options));
        let (arenas, mut text) = (Arenas::default(), String::new());
        let mut collector = Collector { steps_between_polls, ..Collector::default() };
        let checked = Checked::new(&arenas, &source, Language::Lp, false).expect(&context);
        let report = checked.run(&options, None, &mut collector, &mut gather(&mut text, &options));
        assert_eq!(report.result.map(|()| text).as_ref(), Ok(&expected), "{context}");
        assert!(collector.pauses > 0 || steps_between_polls > 1, "no pause: {context}");
    }
}

/// Each of some sizes, with the one below and the one above.
fn around(sizes: impl Iterator<Item = usize>, largest: usize) -> Vec<usize> {
    let mut sizes: Vec<_> = sizes.flat_map(|it| it - 1..=it + 1).collect();
    sizes.retain(|size| (1..=largest).contains(size));
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

fn named(shape: &Shape) -> impl Iterator<Item = usize> {
    shape.thresholds.iter().map(|it| it.1)
}

fn swept(shape: &Shape, largest: usize) -> Vec<usize> {
    around(named(shape).chain((0..=20).map(|power| 1 << power)), largest)
}

#[test]
fn each_small_threshold() {
    for (index, shape) in SHAPES.iter().enumerate() {
        for size in around(named(shape), shape.largest[0]) {
            cross(index, size, [Evaluation::Strict, Evaluation::Lazy][size % 2], 1);
        }
    }
}

#[test]
#[ignore = "it takes too long for CI, even in a release build"]
fn each_threshold_and_power_of_two() {
    for (index, shape) in SHAPES.iter().enumerate() {
        for size in swept(shape, shape.largest[1]) {
            cross(index, size, Evaluation::Strict, 1);
            cross(index, size, Evaluation::Lazy, 1);
        }
    }
}

#[test]
fn any_size_with_polls_at_any_distance() {
    let sizes = |index: usize| {
        let largest = SHAPES[index].largest[usize::from(!cfg!(debug_assertions))].min(4097);
        let swept = prop::sample::select(swept(&SHAPES[index], largest));
        (Just(index), prop_oneof![swept, 1..=largest.min(300)])
    };
    let strategies = prop::sample::select(&[Evaluation::Strict, Evaluation::Lazy][..]);
    let polls = prop::sample::select(&[1, 2, 7, 100, 3001, u64::MAX][..]);
    let inputs = ((0..SHAPES.len()).prop_flat_map(sizes), strategies, polls);
    check(20, inputs, |((index, size), strategy, steps_between_polls), tally| {
        cross(index, size, strategy, steps_between_polls);
        tally.of(Some(()));
        Ok(())
    });
}
