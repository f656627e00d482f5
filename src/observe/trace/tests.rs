use super::derivation::derivation;
use super::steps::steps;
use super::{Ending, Excerpt, Journal, Settings};
use crate::diagnostic::{ErrorKind, Result};
use crate::reference::Semantics::{self, Closure, Substitution};
use crate::runtime::limits::Budget;
use crate::syntax::Language::{self, Lam, Lat, Lp, Ombra, Ulc};
use crate::syntax::Strategy::{self, Lazy, Name, Native};
use crate::syntax::{self, Store};

fn settings(language: Language, strategy: Strategy) -> Settings {
    let rules = strategy.rules(language);
    let (deep, normal) = (!rules.quotes_fields(), language.is_pure());
    Settings {
        language,
        rules,
        deep,
        normal,
        keeps_names: false,
        take: None,
        bound: 100,
        width: 100,
    }
}

/// Small steps, or with `semantics` a derivation.
fn trace(
    semantics: Option<Semantics>,
    settings: Settings,
    source: &str,
) -> (String, Result<Ending>) {
    let (store, budget, mut text) = (Store::default(), Budget::new(1 << 30), String::new());
    let program = syntax::parse(&store, source, settings.language).unwrap();
    let mut out = |piece: &str| {
        text += piece;
        Ok(())
    };
    let journal = &mut Journal::of_text(&mut out);
    let ending = match semantics {
        Some(semantics) => derivation(semantics, &store, program, settings, &budget, journal),
        None => steps(&store, program, settings, Excerpt::default(), &budget, journal),
    };
    (text, ending)
}

/// `expected` starts with a line break, so that its first line lines up with the rest.
#[track_caller]
fn check(semantics: Option<Semantics>, settings: Settings, source: &str, expected: &str) {
    let text = format!("\n{}", trace(semantics, settings, source).0);
    assert!(text == expected, "found:{text}");
}

#[test]
fn ulc_steps_have_the_names_of_the_specification() {
    let expected = "
  0  if ~isnil nil 0 ((λv. cons v (v * v)) (1 + 2))
         ^^^^^^^^^ E-isnil-nil under E-Neg1, E-If
  1  if ~true 0 ((λv. cons v (v * v)) (1 + 2))
        ^^^^^ E-Neg-T under E-If
  2  if false 0 ((λv. cons v (v * v)) (1 + 2))
     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ E-If-false
  3  (λv. cons v (v * v)) (1 + 2)
                           ^^^^^ E-Add under E-App2
  4  (λv. cons v (v * v)) 3
     ^^^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  5  cons 3 (3 * 3)
A value, after 5 steps.
";
    check(
        None,
        settings(Ulc, Native),
        "if ~(isnil nil) 0 ((λv. cons v (v * v)) (1 + 2))",
        expected,
    );
}

#[test]
fn by_name_an_argument_is_evaluated_at_each_use() {
    let expected = "
  0  (lambda v. v + v) (2 * 3)
     ^^^^^^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  1  2 * 3 + 2 * 3
     ^^^^^ E-Mul
  2  6 + 2 * 3
         ^^^^^ E-Mul
  3  6 + 6
     ^^^^^ E-Add
  4  12
A value, after 4 steps.
";
    check(None, settings(Lp, Name), "(lambda v. v + v) (2 * 3)", expected);
}

#[test]
fn by_need_an_argument_is_named_and_updated_once() {
    let expected = "
  0  (lambda v. v + v) (2 * 3)
     ^^^^^^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  1  v + v
       where v = 2 * 3
                 ^^^^^ E-Mul; updates v
  2  v + v
     ^ E-Var
       where v = 6
  3  6 + v
         ^ E-Var
       where v = 6
  4  6 + 6
     ^^^^^ E-Add
  5  12
A value, after 5 steps.
";
    check(None, settings(Lp, Lazy), "(lambda v. v + v) (2 * 3)", expected);
}

#[test]
fn by_need_fields_are_shared_and_fix_is_a_cycle() {
    let expected = "
  0  let s = Y |s. (< (nil.nil).s) in < > s
     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ E-Let
  1  < > s
       where s = Y |s. (< (nil.nil).s)
                 ^^^^^^^^^^^^^^^^^^^^^ E-Fix; updates s
  2  < > s
       where s = (< (nil.nil).s)
                 ^^^^^^^^^^^^^^^ E-Cons-Share
  3  < > s
         ^ E-Var
       where s = (h.s)
             h = < (nil.nil)
  4  < > (h.s)
       ^^^^^^^ E-tail
  5  < s
       ^ E-Var
       where s = (h.s)
  6  < (h.s)
     ^^^^^^^ E-head
  7  h
       where h = < (nil.nil)
                 ^^^^^^^^^^^ E-head; updates h
  8  h
     ^ E-Var
       where h = nil
  9  nil
A value, after 9 steps.
";
    check(None, settings(Lat, Lazy), "let s = Y |s. (< (nil.nil).s) in < > s", expected);
}

#[test]
fn the_mark_is_on_the_copy_that_steps() {
    let source = "fix (lambda f. (lambda u. f) f)";
    let expected = "
  0  fix lambda f. (lambda u. f) f
     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ E-Fix
  1  (lambda u. fix lambda f. (lambda u. f) f) fix lambda f. (lambda u. f) f
                                               ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ E-Fix
  2  (lambda u. fix lambda f. (lambda u. f) f) ((lambda u. fix lambda f. (lambda u. f) f) fix lambda
     f. (lambda u. f) f)
";
    check(None, Settings { bound: 2, ..settings(Lp, Native) }, source, expected);
}

#[test]
fn steps_end_in_an_error_or_at_a_bound() {
    let expected = "
  0  1 + !#(2 @ Nil)
          ^^^^^^^^^^ E-tail
  1  1 + !Nil
         ^^^^ stuck
";
    check(None, settings(Lp, Native), "1 + !(#(2 @ Nil))", expected);
    let ending = |strategy, source| trace(None, settings(Lp, strategy), source).1;
    assert_eq!(ending(Native, "!Nil").unwrap_err().kind, ErrorKind::Runtime);
    assert_eq!(ending(Lazy, "fix (lambda v. v + 1)").unwrap_err().kind, ErrorKind::Loop);
    assert_eq!(ending(Native, "fun f with n = f n in f 0"), Ok(Ending::Bound));
    assert_eq!(ending(Native, "fun f with t = f (t @ t) in f 0"), Ok(Ending::TooLarge));
    assert_eq!(ending(Name, "1"), Ok(Ending::Value));
}

#[test]
fn long_terms_wrap_and_are_cut_around_the_redex() {
    let source = format!("{0}(1000000 + 2000000 + 3) @ {0}Nil", "7 @ ".repeat(500));
    let expected = "
  0  …7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7
     @ 7 @ 7 @ (1000000 + 2000000 + 3) @
                ^^^^^^^^^^^^^^^^^ E-Add
     7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @
     7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ …
  1  7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @
     7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @
     7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @
     7 @ 7 @ 7 @ 7 @ 7 @ 7 @ 7 @ …
";
    check(None, Settings { bound: 1, width: 40, ..settings(Lp, Native) }, &source, expected);
}

#[test]
fn lp_derivations_are_proof_trees() {
    let expected = "
───── Int   ───── Int
1 ⇓ 1       2 ⇓ 2
───────────────── Arith   ───── Int
    1 + 2 ⇓ 3             4 ⇓ 4
    ─────────────────────────── Arith
           1 + 2 + 4 ⇓ 7
";
    check(Some(Substitution), settings(Lp, Native), "(1 + 2) + 4", expected);
    let expected = "
App  (lambda x. if x < 1 then 2 else x) 5 ⇓ 5
│ Lambda  lambda x. if x < 1 then 2 else x ⇓ lambda x. if x < 1 then 2 else x
│ Int  5 ⇓ 5
│ IfFalse  if 5 < 1 then 2 else 5 ⇓ 5
│ │ PredFalse  5 < 1 ⇓ 0
│ │ │ Int  5 ⇓ 5
│ │ │ Int  1 ⇓ 1
│ │ Int  5 ⇓ 5
";
    check(
        Some(Substitution),
        settings(Lp, Native),
        "(lambda x. if x < 1 then 2 else x) 5",
        expected,
    );
    let expected = "
───── Int   ───── Int
2 ⇓ 2       3 ⇓ 3
───────────────── Arith
    2 * 3 ⇓ 6
    ───────── Update      ───── Shared
    2 * 3 ⇓ 6             6 ⇓ 6
    ─────────────────────────── Arith
        2 * 3 + 2 * 3 ⇓ 12
    ─────────────────────────── Let
    let v = 2 * 3 in v + v ⇓ 12
";
    check(Some(Substitution), settings(Lp, Lazy), "let v = 2 * 3 in v + v", expected);
}

#[test]
fn ombra_has_both_sets_of_rules() {
    let source = "(λb. if b then false else b) true";
    let expected = "
                       ──────────── (e0)   ────────────── (e0)
                       true >> true        false >> false
────────────── (e1)   ───────────────────────────────────── (e2true)
λb. b >> λb. b        if true then false else true >> false
─────────────────────────────────────────────────────────── (e3)
       (λb. b) if true then false else true >> false
";
    check(
        Some(Substitution),
        settings(Ombra, Native),
        "(λb. b) (if true then false else true)",
        expected,
    );
    let expected = "
──────────────────────────────────── (e2)   ──────────────────────────────────────────── (e2)
{} ⊢ λa. λb. a >> clos(a, λb. a, {})        {a ↦ true} ⊢ λb. a >> clos(b, a, {a ↦ true})
──────────────────────────────────────────────────────────────────────────────────────── (e4)
                    {} ⊢ (λa. λb. a) true >> clos(b, a, {a ↦ true})
";
    check(Some(Closure), settings(Ombra, Native), "(λa. λb. a) true", expected);
    let expected = "
(e4)  {} ⊢ (λb. if b then false else b) true >> false
│ (e2)  {} ⊢ λb. if b then false else b >> clos(b, if b then false else b, {})
│ (e3true)  {b ↦ true} ⊢ if b then false else b >> false
│ │ (e1)  {b ↦ true} ⊢ b >> true
│ │ │ (e0)  {} ⊢ true >> true
│ │ (e0)  {} ⊢ false >> false
";
    check(Some(Closure), Settings { width: 80, ..settings(Ombra, Native) }, source, expected);
}

#[test]
fn a_fix_is_unrolled_at_each_use() {
    let source = "fix (lambda f, n. if n then f 0 else 7) 1";
    let expected = "
App  fix (lambda f. lambda n.… ⇓ 7
│ Fix  fix lambda f… ⇓ lambda n. …
│ │ Lambda  lambda f… ⇓ lambda f…
│ │ Lambda  lambda n… ⇓ lambda n…
│ Int  1 ⇓ 1
│ IfTrue  if 1 then … 0 else 7 ⇓ 7
│ │ Int  1 ⇓ 1
│ │ App  fix (lambda f. lambd… ⇓ 7
│ │ │ Fix  fix lambd… ⇓ lambda n.…
│ │ │ │ Lambda  lambda… ⇓ lambda…
│ │ │ │ Lambda  lambda… ⇓ lambda…
│ │ │ Int  0 ⇓ 0
│ │ │ IfFalse  if 0 then fix … ⇓ 7
│ │ │ │ Int  0 ⇓ 0
│ │ │ │ Int  7 ⇓ 7
";
    check(Some(Substitution), Settings { width: 34, ..settings(Lp, Native) }, source, expected);
}

#[test]
fn a_derivation_shows_how_far_it_got() {
    let expected = "
            ───────── Nil
            Nil ⇓ Nil
───── Int   ───────── Head
1 ⇓ 1       !Nil ⇓ ?
──────────────────── Arith
    1 + !Nil ⇓ ?
";
    check(Some(Substitution), settings(Lp, Native), "1 + !Nil", expected);
    let omega = "(λw. w w) (λw. w w)";
    let expected = "
────────────────── (e1)   ────────────────────── (e3)
λw. w w >> λw. w w        (λw. w w) λw. w w >> ?
──────────────────────────────────────────────── (e3)
             (λw. w w) λw. w w >> ?
";
    check(Some(Substitution), Settings { bound: 3, ..settings(Ombra, Native) }, omega, expected);
}

fn with_names(language: Language, strategy: Strategy) -> Settings {
    Settings { keeps_names: true, ..settings(language, strategy) }
}

#[test]
fn the_strategy_picks_the_redex_under_lambdas() {
    let source = r"\f. (\x. x x) ((\y. y) f)";
    let expected = r"
  0  \f. (\x. x x) ((\y. y) f)
         ^^^^^^^^^^^^^^^^^^^^^ β
  1  \f. (\y. y) f ((\y. y) f)
         ^^^^^^^^^ β
  2  \f. f ((\y. y) f)
            ^^^^^^^^^ β
  3  \f. f f
A normal form, after 3 steps.
";
    check(None, settings(Lam, Name), source, expected);
    let expected = r"
  0  \f. (\x. x x) ((\y. y) f)
                    ^^^^^^^^^ β
  1  \f. (\x. x x) f
         ^^^^^^^^^^^ β
  2  \f. f f
A normal form, after 2 steps.
";
    check(None, settings(Lam, Strategy::Strict), source, expected);
    assert_eq!(trace(None, settings(Lam, Lazy), source).0.matches('β').count(), 2);
}

#[test]
fn a_function_stays_a_name_until_it_is_called() {
    let source = "let unused = 5 in fun odd with n = if n then even (n - 1) else 0 \
                  and even with n = 1 in let test = odd in test (0 + 0)";
    let expected = "
  0  test (0 + 0)
           ^^^^^ E-Add
  1  test 0
     ^^^^ unfold test
  2  odd 0
     ^^^ unfold odd
  3  (lambda n. if n then even (n - 1) else 0) 0
     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  4  if 0 then even (0 - 1) else 0
     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ E-If-false
  5  0
A value, after 5 steps.
";
    check(None, with_names(Lp, Native), source, expected);
    let expected = "
App  f 0 ⇓ 7
│ Def  f ⇓ lambda n. 7
│ Int  0 ⇓ 0
│ Int  7 ⇓ 7
";
    let narrow = Settings { width: 24, ..with_names(Lp, Native) };
    check(Some(Substitution), narrow, "fun f with n = 7 in f 0", expected);
}

#[test]
fn a_function_that_is_computed_keeps_its_name_too() {
    let source = "let k = lambda a, b. a in let one = k 1 in let other = k 2 in other one";
    let expected = "
  0  let one = k 1 in let other = k 2 in other one
               ^ unfold k
  1  let one = (lambda a. lambda b. a) 1 in let other = k 2 in other one
               ^^^^^^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  2  let other = k 2 in other one
                 ^ unfold k
  3  let other = (lambda a. lambda b. a) 2 in other one
                 ^^^^^^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  4  other one
     ^^^^^ unfold other
  5  (lambda b. 2) one
     ^^^^^^^^^^^^^^^^^ E-App-Abs
  6  2
A value, after 6 steps.
";
    check(None, with_names(Lp, Native), source, expected);
}

#[test]
fn a_name_is_neither_confused_with_its_namesake_nor_captured() {
    let source = r"let k = \x. a; f = \x. k; k = \x. b in \k a. f k k";
    for strategy in Strategy::ALL {
        let (text, _) = trace(None, with_names(Lam, strategy), source);
        assert!(text.lines().nth_back(1).unwrap().ends_with(r". \a1. a"), "{text}");
    }
}

#[test]
fn a_strict_binder_has_its_value_evaluated_first() {
    let expected = "
  0  (lambda !v. v + v) (2 * 3)
                         ^^^^^ E-Mul
  1  (lambda !v. v + v) 6
     ^^^^^^^^^^^^^^^^^^^^ E-App-Abs
  2  6 + 6
     ^^^^^ E-Add
  3  12
A value, after 3 steps.
";
    for strategy in [Lazy, Name] {
        check(None, settings(Lp, strategy), "(lambda !v. v + v) (2 * 3)", expected);
    }
}

#[test]
fn every_line_fits_the_width() {
    let source = include_str!("../../../examples/binary.lat");
    for semantics in [None, Some(Substitution), Some(Closure)] {
        for (width, keeps_names) in [(40, false), (40, true), (80, true)] {
            let settings = Settings { width, keeps_names, bound: 40, ..settings(Lat, Native) };
            let (text, _) = trace(semantics, settings, source);
            assert!(text.lines().count() >= 40);
            assert_eq!(text.lines().find(|line| line.chars().count() > width), None);
        }
    }
}
