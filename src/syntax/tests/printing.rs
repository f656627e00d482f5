use super::{doubled, read};
use crate::syntax::Language::{Lat, Lp, Ombra, Ulc};
use crate::syntax::{Kind, Place, Store, print, print_marked, print_short, print_to};

#[test]
fn needless_parentheses_and_annotations_go() {
    for (language, text, printed) in [
        (Lat, "|t: @. ( (> t) . (t : @) )", "|t. (> t.t)"),
        (Lat, "fix (|f. f)", "Y |f. f"),
        (Lp, "(\\v. v) @ (-5 @ (\\v. v))", "(lambda v. v) @ -5 @ lambda v. v"),
        (Lp, "(f (-2)) (!(-2))", "f (-2) !-2"),
        (Lp, "(f (isnil a)) (isnil (g b))", "f (isnil a) isnil g b"),
        (Lp, "(a - b) - (c - d)", "a - b - (c - d)"),
        (Ombra, "If (a, b, c) (\\x. x)", "(if a then b else c) λx. x"),
        (Ulc, "cons (1 + 1) (cons (-2) nil)", "cons (1 + 1) cons -2 nil"),
        (Ulc, "(if a b c) + (if a b c)", "(if a b c) + if a b c"),
    ] {
        let store = Store::default();
        assert_eq!(print(&store, read(&store, language, text), language), printed);
    }
}

#[test]
fn a_field_has_the_parentheses_that_its_place_needs() {
    for (language, text, left, right) in [
        (Lp, "lambda v. v", "(lambda v. v)", "lambda v. v"),
        (Lp, "a @ b", "(a @ b)", "a @ b"),
        (Lp, "a * b", "(a * b)", "(a * b)"),
        (Ulc, "f x", "(f x)", "(f x)"),
        (Ulc, "cons 1 λv. v", "cons 1 (λv. v)", "cons 1 λv. v"),
        (Lat, "|v. v", "|v. v", "|v. v"),
    ] {
        let store = Store::default();
        let at = |place| {
            let mut printed = String::new();
            let out = &mut |piece: &str| {
                printed += piece;
                Ok(())
            };
            print_to(&store, read(&store, language, text), language, place, usize::MAX, out)
                .unwrap();
            printed
        };
        assert_eq!([at(Place::PairLeft), at(Place::PairRight)], [left, right]);
    }
}

#[test]
fn a_short_text_stops_early() {
    let store = Store::default();
    assert_eq!(print_short(&store, doubled(&store, read(&store, Lat, "nil")), Lat, 5), "((((…");
    assert_eq!(print_short(&store, read(&store, Ulc, "λx. x"), Ulc, 5), "λx. x");
}

#[test]
fn the_mark_is_on_the_subterm_itself() {
    let store = Store::default();
    let term = read(&store, Ulc, "(λx. x) 1 * (1 + 1)");
    let Kind::Binary(_, _, sum) = term.kind else { panic!() };
    let (text, mark) = print_marked(&store, term, Ulc, sum.span);
    assert_eq!(&text[mark.unwrap()], "1 + 1");
    assert_eq!(print_marked(&store, term, Ulc, read(&store, Ulc, "1").span).1, None);
}
