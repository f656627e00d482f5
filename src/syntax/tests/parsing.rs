use super::{DEEP, read};
use crate::diagnostic::ErrorKind;
use crate::syntax::Language::{self, Lam, Lat, Lp, Ombra, Robin, Ulc};
use crate::syntax::{MAX_NESTING, Store, Term, alpha_equivalent, is_incomplete, parse, print};

#[test]
fn terms_group_as_the_manual_says() {
    for (language, text, grouped) in [
        (Lat, "Y f x", "(Y f) x"),
        (Lat, "f < x y", "(f (< x)) y"),
        (Lat, "<> fix |s. f s", "< (> (Y (|s. (f s))))"),
        (Lat, "(|x: a -> @. x.(y : @))", "((|x. x).y)"),
        (Lat, "let rec f = f in let rec = f in rec", "let f = Y (|f. f) in let r = f in r"),
        (Robin, "f if a then b else c end d", "(f (if a then b else c end)) d"),
        (Lp, "1 + 2 * 3 @ 4 @ l - 5", "(1 + (2 * (3 @ (4 @ l)))) - 5"),
        (Lp, "a || b && c < d = e", "(a || b) && ((c < d) = e)"),
        (Lp, "f -5 - -6", "(f - 5) - (-6)"),
        (Lp, "isnil f x @ l", "(isnil (f x)) @ l"),
        (Lp, "f x #l !m", "((f x) (#l)) (!m)"),
        (Lp, "1 + if a then b else c + 4", "1 + (if a then b else (c + 4))"),
        (Lp, "\\a: Int, b. λc. Nil[Int]", "lambda a. lambda b. lambda c. Nil"),
        (Lp, "fun f with x, y = f in f", "let f = fix (lambda f, x, y. f) in f"),
        (Lp, "λf: Int → Int.\u{a0}−1 ∗ x' − 2 // c", "lambda f. -1 * x' - 2"),
        (Ombra, "If (a, b, c) λ(x : BOOL). x", "(if a then b else c) (λx. x)"),
        (Ulc, "if isnil l 0 head tail l", "if (isnil l) 0 (head (tail l))"),
        (Ulc, "cons 1 -2 = f ∼a b", "(cons 1 (-2)) = ((f (~a)) b)"),
        (Ulc, "cons if a b c -2", "cons (if a b c) (-2)"),
        (Ulc, "if a b λx. x + 1", "if a b (λx. (x + 1))"),
    ] {
        let store = Store::default();
        assert!(
            alpha_equivalent(read(&store, language, text), read(&store, language, grouped)),
            "{text}"
        );
    }
}

#[test]
fn robin_takes_the_other_branch() {
    let store = Store::default();
    let term = read(&store, Robin, "if c then pair else empty end");
    assert_eq!(print(&store, term, Lat), "if c then empty else pair");
}

#[test]
fn spans_are_exact() {
    fn spans<'t>(term: &Term, text: &'t str) -> Vec<&'t str> {
        let inner = term.children().flat_map(|(_, child)| spans(child, text));
        [&text[term.span.range()]].into_iter().chain(inner).collect()
    }
    let of = |language, text| spans(read(&Store::default(), language, text), text);
    assert_eq!(of(Lp, " ((a) * (!b)) "), ["(a) * (!b)", "a", "!b", "b"]);
    assert_eq!(of(Lp, "λa, b. -1"), ["λa, b. -1", "b. -1", "-1"]);
    assert_eq!(
        of(Lp, "fun f with x = 1 in f")[1..4],
        ["fun f with x = 1", "fun f with x = 1", "x = 1"]
    );
    assert_eq!(of(Lat, "((a . b )) c"), ["((a . b )) c", "(a . b )", "a", "b", "c"]);
}

#[test]
fn errors_say_what_was_expected_and_found() {
    for (language, text, message) in [
        (Lp, "", "expected an expression, found the end of the input"),
        (Lp, "let x = 1 in", "expected an expression, found the end of the input"),
        (Lp, "(1 + 2", "expected `)`, found the end of the input"),
        (Lp, "1 $ 2", "expected the end of the program, found `$`"),
        (Lp, "let in = 1", "expected a name, found the keyword `in`"),
        (Lp, "\x1b", "expected an expression, found the character `\\u{1b}` (U+001B)"),
        (Lp, "\x1b[31m1", "expected an expression, found a terminal's colour code"),
        (Lp, "fun f with x = 1 and f with y = 2 in f", "`f` is defined twice in one group"),
        (Lat, "(nil.nil.nil)", "expected `)`, found `.`"),
        (Ombra, "1", "expected an expression, found `1`"),
        (Ulc, "if a b c + d", "`+` after an `if` is ambiguous without parentheses"),
        (Ulc, "1 * f if a b c - 1", "`-` after an `if` is ambiguous without parentheses"),
    ] {
        let error = parse(&Store::default(), text, language).unwrap_err();
        assert_eq!((error.kind, &*error.message), (ErrorKind::Syntax, message));
    }
}

#[test]
fn slips_get_hints() {
    for (language, text, hint) in [
        (Lat, "if nil then nil else nil end", "--lang robin"),
        (Robin, "if nil then nil else nil", "--lang lat"),
        (Lp, "|x. (x.nil)", "--lang lat"),
        (Lat, "lambda x. x + 1", "--lang lp"),
        (Lp, "λb. If (b, false, true)", "--lang ombra"),
        (Lp, "if (1 < 2) 3 4", "--lang ulc"),
        (Lp, "let rec f = lambda x. x in f", "fun f with"),
        (Lp, "lambda x y. x", "commas"),
        (Lp, "lamda x. x", "`lambda`"),
        (Lp, "if 1 thne 2 else 3", "`then`"),
        (Lp, "let a = 1 in\nlet b = 2\na + b", "line 2"),
        (Lp, "1 <= 2", "`a < b + 1`"),
        (Lp, "1 != 2", "`(a = b) = 0`"),
        (Ulc, "1 != 2", "`~(a = b)`"),
        (Lp, "let a = 1 and b with x = 2 in a", "`fun`"),
        (Lat, "let a = nil and b = nil in a", "`let rec`"),
        (Lam, "let a = b c = d in a", "follows `;`"),
        (Lam, "f ()", "Codewars"),
        (Lam, "x {- so", "never closed"),
        (Lp, "import lists in 1", "double quotes"),
        (Lp, "let a = 1 in\nimport 'a.lp' in a", "double quotes"),
        (Lp, "import \"a.lp\"\na", "the import on line 1"),
        (Lp, "fun f with x = g and fun g with y = f in f", "first function"),
        (Lat, "let rec f = g and let rec g = f in f", "first definition"),
        (Lp, "fun f with x = g in and g with y = f in f", "one `in`"),
        (Lp, "fun f x = x in f", "fun f with x"),
        (Lp, "f (1, 2)", "`f a b`"),
        (Lp, "lambda x -> x", "a dot"),
        (Lp, "1 :: Nil", "`1 @ 2 @ Nil`"),
        (Lp, "1.5", "integers"),
        (Lp, "1 -- one", "`//`"),
        (Lam, "\\x, y. x", "spaces"),
        (Lp, "1 == 2", "single `=`"),
        (Lp, "let x = 1 in -x", "0 - x"),
    ] {
        let help = parse(&Store::default(), text, language).unwrap_err().help;
        assert!(help.as_ref().is_some_and(|help| help.contains(hint)), "{text}: {help:?}");
    }
    let help = |text| parse(&Store::default(), text, Lp).unwrap_err().help;
    assert_eq!(help("if 1 then 2").unwrap(), "an `if` has a value, so it needs both branches");
    assert_eq!(help("if 1 then"), None);
}

#[test]
fn only_a_text_that_ends_too_soon_is_incomplete() {
    for text in ["(1", "1 +", "let x =", "let x = 1 in // so", "if 1 then 2", "lambda x,"] {
        assert!(is_incomplete(text, Lp), "{text}");
    }
    for text in ["1", "let x = 1", "1)", "(1 $"] {
        assert!(!is_incomplete(text, Lp), "{text}");
    }
}

#[test]
fn deep_programs_parse_and_print() {
    for (language, before, after) in [
        (Lat, "(x.", ")"),
        (Lat, "(", ".x)"),
        (Robin, "if x then x else ", " end"),
        (Lp, "let x = x in ", ""),
        (Lp, "x @ ", ""),
        (Lp, "", " + x"),
        (Ombra, "if x then x else ", ""),
        (Ulc, "cons x ", ""),
    ] {
        let (store, text) =
            (Store::default(), format!("{}x{}", before.repeat(DEEP), after.repeat(DEEP)));
        assert!(print(&store, read(&store, language, &text), language) == text, "{before}x{after}");
    }
    for language in Language::ALL.map(Language::printed_as) {
        let (store, text) =
            (Store::default(), format!("{}x{}", "(".repeat(DEEP), ")".repeat(DEEP)));
        assert_eq!(print(&store, read(&store, language, &text), language), "x");
    }
}

#[test]
fn nesting_ends_exactly_at_the_limit() {
    let refusal = |text: String| parse(&Store::default(), &text, Lp).err();
    let (at, past) = (MAX_NESTING, MAX_NESTING + 1);
    assert_eq!(refusal(format!("{}x", "!".repeat(at))), None);
    assert_eq!(refusal(format!("x{}", "+x".repeat(at))), None);
    for text in [
        "!".repeat(past),
        "(".repeat(past),
        "x ".repeat(past + 1),
        format!("!x{}", "+x".repeat(at)),
    ] {
        let error = refusal(text).unwrap();
        assert_eq!(error.kind, ErrorKind::TooLarge);
        assert!(error.message.contains("1,000,000"));
    }
}
