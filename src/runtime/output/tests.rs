use proptest::prelude::*;

use super::{Layout, Part, Pending, write};
use crate::diagnostic::Result;
use crate::reference::Semantics;
use crate::reference::tests::Setup;
use crate::syntax::Language::{self, Lat, Lp, Ulc};
use crate::syntax::Strategy::{self as Evaluation, Lazy, Native};
use crate::syntax::{self, Store};

fn setup(language: Language, strategy: Evaluation, take: Option<u64>, shared: bool) -> Setup {
    Setup { layout: Layout { take, shared, ..Layout::default() }, ..Setup::new(language, strategy) }
}

/// A graph whose pairs are numbered from 0, the root. A field past the last pair is `nil`.
struct Pairs {
    fields: Vec<[usize; 2]>,
    stack: Vec<usize>,
}

impl<'a> Pending<'a> for Pairs {
    fn force(&mut self) -> Result<Part<'a>> {
        let pair = self.stack.pop().unwrap();
        let Some(&[left, right]) = self.fields.get(pair) else { return Ok(Part::Nil) };
        self.stack.extend([right, left]);
        Ok(Part::Data(crate::syntax::Constructor::Pair, pair as u64))
    }

    fn quote(&mut self) -> Result<Part<'a>> {
        self.force()
    }

    fn skip(&mut self) {
        self.stack.pop().unwrap();
    }

    fn keep_identities(&mut self) {}
}

fn written(fields: &[[usize; 2]], language: Language, take: Option<u64>, shared: bool) -> String {
    let mut pairs = Pairs { fields: fields.to_vec(), stack: vec![0] };
    let (store, mut text) = (Store::default(), String::new());
    let layout = Layout { take, shared, ..Layout::default() };
    let mut out = |piece: &str| {
        text += piece;
        Ok(())
    };
    write(&store, language, layout, &mut pairs, &mut out).unwrap();
    assert!(pairs.stack.is_empty());
    text
}

#[test]
fn values_print_as_their_terms_do() {
    let values = [
        (Lp, "((-1 @ lambda x. x) @ (lambda y. y) @ Nil) @ -2 @ lambda z. z"),
        (Lat, "((nil.(nil.nil)).(nil.((nil.nil).nil)))"),
        (Ulc, "cons (cons -1 (λx. x)) (cons (λy. y) (cons true (λz. z)))"),
    ];
    for (language, source) in values {
        let store = Store::default();
        let term = syntax::parse(&store, source, language).unwrap();
        setup(language, Lazy, None, false).prints(source, &syntax::print(&store, term, language));
    }
}

#[test]
fn take_evaluates_nothing_after_the_last_pair() {
    let take = |pairs| setup(Lp, Lazy, Some(pairs), false);
    take(3).prints("fun from with n = n @ from (n + 1) in from 0", "0 @ 1 @ 2 @ ...");
    take(2).prints("1 @ 2 @ !Nil", "1 @ 2 @ ...");
    take(3).prints("1 @ 2 @ Nil", "1 @ 2 @ Nil");
    take(2).prints("((1 @ 2) @ 3) @ 4", "(... @ ...) @ ...");
    take(0).prints("1 @ 2", "...");
    take(0).prints("1", "1");
}

#[test]
fn depth_takes_no_stack() {
    const DEPTH: usize = 100_000;
    let leftward: Vec<_> = (1..=DEPTH).map(|next| [next, DEPTH]).collect();
    let expected = "(".repeat(DEPTH) + "nil" + &".nil)".repeat(DEPTH);
    assert_eq!(written(&leftward, Lat, None, false), expected);
    assert_eq!(written(&leftward, Lat, None, true), expected);
    let ring: Vec<_> = (1..=DEPTH).map(|next| [DEPTH, next % DEPTH]).collect();
    let expected = format!("fix (lambda p. {}p)", "Nil @ ".repeat(DEPTH));
    assert_eq!(written(&ring, Lp, None, true), expected);
}

#[test]
fn shared_pairs_are_named() {
    let shared = setup(Lp, Lazy, None, true);
    shared.prints("7", "7");
    shared.prints("let a = 1 @ 2 in a @ a @ 3", "let p = 1 @ 2 in\np @ p @ 3");
    shared.prints("fix (lambda l. 1 @ 2 @ l)", "fix (lambda p. 1 @ 2 @ p)");
    shared.prints("fix (lambda l. 1 @ l @ #l)", "fix (lambda p. let p1 = #p in 1 @ p @ p1)");
    shared.prints(
        "let l = fix (lambda l. 1 @ 2 @ l) in l @ #l",
        "let p = fix (lambda p. 1 @ 2 @ p) in\nlet p1 = #p in\np @ p1",
    );
    shared.prints("fix (lambda l. (lambda u. p) @ l)", "fix (lambda p1. (lambda u. p) @ p1)");
    setup(Lp, Lazy, Some(2), true)
        .prints("fix (lambda l. l @ 1 @ 2 @ l)", "fix (lambda p. p @ 1 @ ...)");
}

#[test]
fn an_exponential_tree_prints_at_the_size_of_its_graph() {
    let source = "fun t with n = if n then let s = t (n - 1) in s @ s else 1 in t 200";
    let shared = setup(Lp, Native, None, true);
    let program = shared.run(Semantics::Closure, source).0.unwrap();
    assert_eq!(program.lines().count(), 200);
    shared.prints(&program, &program);
}

#[test]
fn paths_to_inner_pairs_do_not_repeat_each_other() {
    // A long spine, from each of whose pairs hangs a pair that points at itself and the root.
    const SPINE: usize = 1000;
    let spine = (0..SPINE).map(|pair| [SPINE + pair, (pair + 1) % SPINE]);
    let fields: Vec<_> = spine.chain((0..SPINE).map(|pair| [SPINE + pair, 0])).collect();
    assert!(written(&fields, Lp, None, true).len() < 40 * fields.len());
}

proptest! {
    #![proptest_config(crate::properties::config(200))]

    #[test]
    fn any_graph_prints_as_a_program_that_gives_it(
        fields in prop::collection::vec([0..9_usize, 0..9_usize], 1..9),
    ) {
        for (language, strategy) in [(Lat, Lazy), (Lp, Lazy), (Ulc, Lazy), (Ulc, Native)] {
            let program = written(&fields, language, None, true);
            let unrolled = written(&fields, language, Some(40), false);
            setup(language, strategy, Some(40), false).prints(&program, &unrolled);
            if language != Ulc {
                setup(language, strategy, None, true).prints(&program, &program);
            }
        }
    }
}
