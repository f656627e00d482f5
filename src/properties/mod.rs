//! Properties of generated programs.

mod checkpoints;
mod generate;
mod machine;
mod memo;
mod normal_forms;
mod observing;
mod optimizer;
mod references;
mod sessions;
mod space;
mod suspension;
mod thresholds;
mod tiers;

use std::cell::Cell;

use proptest::strategy::Strategy as Generator;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};

use crate::diagnostic::{Diagnostic, ErrorKind};
use crate::reference::tests::Setup;
use crate::syntax::{self, Binder, Group, Kind, Language, Passing, Rules, Store, Strategy, Term};

/// The same `cases` on every run, unless `PROPTEST_CASES` or `PROPTEST_RNG_SEED` asks for others.
pub(crate) fn config(cases: u32) -> Config {
    let defaults = Config::default();
    let is_set = |variable| std::env::var_os(variable).is_some();
    Config {
        cases: if is_set("PROPTEST_CASES") { defaults.cases } else { cases },
        rng_seed: if is_set("PROPTEST_RNG_SEED") { defaults.rng_seed } else { RngSeed::Fixed(1) },
        failure_persistence: None,
        ..defaults
    }
}

/// Counts the comparisons that a property has made, and those that it had to skip.
#[derive(Default)]
struct Tally {
    made: Cell<u32>,
    skipped: Cell<u32>,
}

impl Tally {
    /// Counts a comparison, which is skipped if there is nothing to compare.
    fn of<T>(&self, subject: Option<T>) -> Option<T> {
        (if subject.is_some() { &self.made } else { &self.skipped }).update(|count| count + 1);
        subject
    }
}

/// Tests a property of generated inputs. It must skip no more than a fifth of its comparisons.
fn check<G: Generator>(
    cases: u32,
    inputs: G,
    property: impl Fn(G::Value, &Tally) -> TestCaseResult,
) {
    let tally = Tally::default();
    let outcome = TestRunner::new(config(cases)).run(&inputs, |input| property(input, &tally));
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    let (made, skipped) = (tally.made.get(), tally.skipped.get());
    assert!(made > 0 && 4 * skipped <= made, "{skipped} were skipped, and only {made} made");
}

/// A reference run that gives up soon, since a generated program may never end.
fn setup(language: Language, strategy: Strategy) -> Setup {
    let mut setup = Setup::new(language, strategy);
    setup.budget.max_steps = 2000;
    setup.budget.max_heap = 4 << 20;
    setup
}

/// How closely two results must agree in their functions. Their data is always the same.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    /// α-equivalent.
    Exact,
    /// α-equivalent once each `fix` is unrolled for ever.
    UpToFix,
    /// Functions, and no more.
    Loose,
}

impl Likeness {
    /// By need, a function shows its captured arguments as far as they happen to be evaluated.
    fn under(rules: Rules) -> Self {
        if rules.tuples == Passing::Need { Self::Loose } else { Self::Exact }
    }
}

fn alike(language: Language, likeness: Likeness, left: &str, right: &str) -> bool {
    let store = Store::default();
    let parse =
        |text: &str| syntax::parse(&store, &text.replace("...", "omitted"), language).expect(text);
    left == right || are_alike(&store, likeness, [left, right].map(parse))
}

fn are_alike<'a>(store: &'a Store<'a>, likeness: Likeness, terms: [&'a Term<'a>; 2]) -> bool {
    match terms.map(|term| term.kind) {
        [Kind::Pair(a, b), Kind::Pair(c, d)] | [Kind::Tuple(a, b), Kind::Tuple(c, d)] => {
            [[a, c], [b, d]].into_iter().all(|it| are_alike(store, likeness, it))
        }
        _ if likeness == Likeness::Exact => syntax::alpha_equivalent(terms[0], terms[1]),
        _ => {
            let is_loose = likeness == Likeness::Loose;
            let [left, right] = terms.map(|term| unrolled(store, term, COMPARED_DEPTH, is_loose));
            syntax::alpha_equivalent(left, right)
        }
    }
}

/// Two terms that may be endless are compared this far down.
const COMPARED_DEPTH: usize = 14;

/// The top of the endless term that unrolling all recursion gives, with `nil` for the rest.
fn unrolled<'a>(
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    depth: usize,
    hides_functions: bool,
) -> &'a Term<'a> {
    let unroll = |term: &&'a Term<'a>| match term.bare().kind {
        Kind::Fix(function) if let Kind::Lambda(binder, body) = function.bare().kind => {
            Some(match body.kind {
                // The machine shows a computed `fix M` that it has begun on as `fix λx. M x`.
                Kind::Apply(inner, Term { kind: Kind::Var(name), .. })
                    if *name == binder.name && !syntax::free_names(inner).contains(name) =>
                {
                    store.term(Kind::Fix(inner), term.span)
                }
                _ => syntax::substitute(store, body, &[(binder.name, *term)].into()),
            })
        }
        Kind::Group(packed) => {
            let Group { definitions, body } = Group::of(packed);
            let member = |&(binder, body): &(Binder<'a>, _)| {
                let group = Group { definitions: definitions.clone(), body };
                (binder.name, group.pack(store, term.span))
            };
            Some(syntax::substitute(store, body, &definitions.iter().map(member).collect()))
        }
        _ => None,
    };
    let mut unrollings = std::iter::successors(Some(term), unroll).take(COMPARED_DEPTH);
    let kind = match unrollings.find(|it| unroll(it).is_none()).map(|it| it.bare().kind) {
        Some(Kind::Lambda(..)) if hides_functions => Kind::Var(store.name("a function")),
        Some(kind) if depth > 0 => {
            kind.with_children(|_, it| unrolled(store, it, depth - 1, hides_functions))
        }
        _ => Kind::Nil,
    };
    store.term(kind, term.span)
}

#[test]
fn terms_with_a_fix_are_alike_only_if_they_unroll_alike() {
    let up_to_fix = |left, right| alike(Language::Ulc, Likeness::UpToFix, left, right);
    assert!(up_to_fix("fix (λf. λx. f 1)", "λy. (fix (λg. λx. g 1)) 1"));
    assert!(!up_to_fix("fix (λf. λx. f 1)", "fix (λf. λx. f 2)"));
    assert!(up_to_fix("fix (λs. (λf. λx. f 1) s)", "fix (λf. λx. f 1)"));
    assert!(!up_to_fix("fix (λs. (λf. λx. s 1) s)", "fix (λf. λx. s 1)"));
    let is_group = |other| {
        alike(Language::Lat, Likeness::UpToFix, "let rec x = (nil.y) and y = (x.x) in x", other)
    };
    assert!(is_group("Y |x. (nil.(x.x))") && !is_group("Y |x. (nil.(x.nil))"));
}

/// Types rule out every run-time error but an empty head or tail, and a zero divisor.
fn is_type_fault(error: &Diagnostic) -> bool {
    let allowed =
        ["non-empty list, but found `Nil`", "a pair, but found `nil`", "division by zero"];
    error.kind == ErrorKind::Runtime && !allowed.iter().any(|end| error.message.ends_with(end))
}
