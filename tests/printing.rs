//! Normal forms, and functions that capture much, print in the time and space of their size.

mod common;

use std::io;

use common::skink;
use skink::{Engine, ErrorKind, Language, Options, Program, Strategy};

fn printed(language: Language, text: &str, options: &Options) -> String {
    let outcome = Program::parse(text, language).unwrap().run(options);
    outcome.value.unwrap_or_else(|error| panic!("{error}\n{options:?}"))
}

/// Holds every engine, strategy and compiler to the same normal form.
#[track_caller]
fn normalises(language: Language, text: &str, take: Option<u64>, expected: &str) {
    for strategy in [Strategy::Strict, Strategy::Lazy, Strategy::Name] {
        for (engine, optimize) in [
            (Engine::Graph, false),
            (Engine::Graph, true),
            (Engine::Subst, false),
            (Engine::Closure, false),
        ] {
            let mut options = Options::default();
            (options.normal, options.strategy, options.take) = (true, strategy, take);
            (options.engine, options.optimize, options.gc_stress) = (engine, optimize, true);
            assert_eq!(printed(language, text, &options), expected, "{options:?}");
        }
    }
}

#[test]
fn a_binder_is_numbered_only_if_its_name_is_in_scope_or_free() {
    let lam = |text, expected| normalises(Language::Lam, text, None, expected);
    lam(r"\x. \x. \x0. \x. x", r"\x. \x0. \x00. \x1. x1");
    lam(r"f (\x. x) (\x. \x. x) (\x. \x. x)", r"f (\x. x) (\x. \x0. x0) (\x. \x0. x0)");
    lam(r"(\a. \y. a y0) y", r"\y1. y y0");
}

#[test]
fn normal_forms_have_the_parentheses_that_they_need() {
    let cases = [
        (Language::Lp, "lambda f. ((lambda x. x) @ f (-1) (1 @ 2)) @ f 1 @ lambda !y. f (f y)"),
        (Language::Lat, "|f. (f (nil.nil) (f nil nil).f nil nil)"),
        (Language::Ulc, "λf. cons cons (f 1) (λx. x) cons (f (cons 1 λy. y)) λz. z"),
    ];
    cases.into_iter().for_each(|(language, text)| normalises(language, text, None, text));
}

#[test]
fn take_counts_applications_from_the_left() {
    let takes = ["...", "f ... ...", "f (g ...) ...", "f (g a) ...", "f (g a) b"];
    for (take, expected) in [0, 1, 2, 3, 4].into_iter().zip(takes) {
        normalises(Language::Lam, "f (g a) b", Some(take), expected);
    }
}

#[test]
fn shared_pairs_may_hold_normal_forms() {
    let text = "let a = (lambda x. (lambda y. y) p) @ 1 in a @ a";
    let run = skink(&["run", "--normal", "--shared", "-e", text]);
    assert_eq!(run.success(), "let p1 = (lambda x. p) @ 1 in\np1 @ p1");
}

const NUMERALS: &str = r"let 5 = \f x. f (f (f (f (f x)))); 10 = \f x. 5 f (5 f x) in";

#[test]
fn a_large_numeral_streams_in_a_small_heap() {
    for optimize in [false, true] {
        let mut options = Options::default();
        (options.max_heap, options.optimize) = (Some(256 << 10), optimize);
        let (program, mut text) = (format!(r"{NUMERALS} \s z. 5 10 s z"), Vec::new());
        let outcome = Program::parse(&program, Language::Lam).unwrap().run_to(&options, &mut text);
        assert_eq!((outcome.value, text.len()), (Ok(()), r"\s. \z. z".len() + 4 * 100_000 - 2));
    }
}

#[test]
fn no_depth_overflows_the_stack() {
    for step in [r"\r. f r a", r"\r. r a", r"\r. \x. r", r"\r. \x. x r x"] {
        let text =
            printed(Language::Lam, &format!("{NUMERALS} 5 10 ({step}) z"), &Options::default());
        assert!(text.len() > 200_000, "{step}");
    }
}

#[test]
fn endless_lambdas_meet_the_heap_limit() {
    let mut options = Options::default();
    options.max_heap = Some(1 << 20);
    let program = Program::parse(r"let k = \x. k in k", Language::Lam).unwrap();
    assert_eq!(
        program.run_to(&options, &mut io::sink()).value.unwrap_err().kind(),
        ErrorKind::HeapLimit
    );
}

#[test]
fn what_shared_must_remember_meets_the_heap_limit() {
    let copies = "fun power with x, k = if k then power (x * x) (k - 1) else x in
        fun copies with n, !x = if n then x @ copies (n - 1) x else Nil in copies 2000 (power 7 15)";
    for text in [copies, "fix (lambda r. f r)"] {
        let flags = ["--shared", "--normal", "-s", "lazy", "--max-heap", "1MiB", "-e", text];
        let run = skink(&[&["run", "--max-steps", "5000000"], &flags[..]].concat());
        assert!(run.code == 4 && run.stderr.contains("heap limit"), "{text}: {}", run.stderr);
    }
}

/// The shared text of a function, after checking that it runs to the same function.
#[track_caller]
fn shared_function(text: &str, strategy: Strategy, call: &str) -> String {
    let mut options = Options::default();
    (options.shared, options.strategy) = (true, strategy);
    let shared = printed(Language::Lp, text, &options);
    let [before, after] = [text, &shared].map(|it| format!("let it = {it} in {call}"));
    assert_eq!(printed(Language::Lp, &before, &options), printed(Language::Lp, &after, &options));
    shared
}

#[test]
fn sharing_survives_inside_functions() {
    let data =
        "fun t with n, p = if n then t (n - 1) (p @ p) else p in let d = t 30 Nil in lambda p. d";
    assert!(shared_function(data, Strategy::Strict, "it 0").len() < 700);
    let code =
        "fun t with n, f = if n then t (n - 1) (lambda x. if x then f (f 0) else 7) else f in
                t 40 (lambda x. x)";
    assert!(shared_function(code, Strategy::Strict, "it 0").len() < 2500);
    let many = "fun up with n = if n then n @ up (n - 1) else Nil in let table = up 200 in
                fun fs with n = if n then (lambda u. n @ table) @ fs (n - 1) else Nil in fs 200";
    assert!(shared_function(many, Strategy::Strict, "(!#it) 0").len() < 8000);
}

#[test]
fn sharing_survives_inside_cycles() {
    let knotted = "fun t with n, p = if n then (let !q = p @ p in t (n - 1) q) else p in
                   let root = fix (lambda root. 1 @ t 30 root) in let !d = #root in lambda u. root";
    assert!(shared_function(knotted, Strategy::Lazy, "!(it 0)").len() < 800);
}

#[test]
fn strict_binders_and_groups_print_back() {
    let group = "(lambda k. fun e with !n = if n then o (n - 1) else k
                            and o with n = if n then e (n - 1) else 0 in e) 7";
    for strategy in ["strict", "lazy", "name"] {
        for way in [&[][..], &["-O"]] {
            let run = |text: &str| skink(&[&["run", "-s", strategy, "-e", text], way].concat());
            assert_eq!(run("(lambda !a, !b. a + b) (1 + 2)").success(), "lambda !b. 3 + b");
            let even = run(group);
            assert_eq!(run(&format!("let e = {} in e 4 @ e 3", even.success())).success(), "7 @ 0");
        }
    }
}

#[test]
fn a_captured_thunk_whose_parts_were_moved_out_prints_as_a_program() {
    let start = "fun g with n = if n then g (n - 1) else 7 in let y = g 1 in";
    for (rest, result) in [
        ("let s = g (let x = g y in g x) in lambda f. s", "7"),
        ("let s = 1 + !(fix (lambda x. y @ x)) in lambda f. s", "8"),
        ("let s = (let !x = g y in let z = g y in x + z) in lambda f. s", "14"),
        ("let s = (let y = g 2 + 1 in y * y) + y in lambda f. s", "71"),
        ("(lambda p. let x = g (#p) in let z = g (!p) in lambda q. x + z) (g 1 @ g 2)", "14"),
        ("(lambda a. let s = g (let x = g a in x) in lambda f. s) y", "7"),
        ("(lambda a, b. a) (g (fun h with n = if n then h 0 else y in h 1))", "7"),
    ] {
        for way in ["--basis=bulk", "-O"] {
            let printed = skink(&["run", "-s", "lazy", way, "-e", &format!("{start} {rest}")]);
            let applied = skink(&["run", "-s", "lazy", "-e", printed.success(), "--arg", "0"]);
            assert_eq!(applied.success(), result, "{way}: {}", printed.stdout);
        }
    }
}

#[test]
fn a_captured_thunk_keeps_its_strict_let() {
    for (thunk, with_pair) in [
        ("let !x = !c in 1", "1"),
        ("let !x = !c in if 0 then x else 1", "1"),
        ("let !x = !c in let !x = x + 1 in 2 @ x", "2 @ 6"),
        ("fix (lambda x. let !x = !c in 3)", "3"),
    ] {
        for way in ["--basis=bulk", "--basis=turner", "--basis=ski", "-O"] {
            let apply = |c| {
                let text = format!("(lambda c. (lambda t, u. t) ({thunk})) ({c})");
                let printed = skink(&["run", "-s", "lazy", way, "-e", &text]);
                skink(&["run", "-s", "lazy", "-e", printed.success(), "--arg", "0"])
            };
            assert_eq!(apply("5 @ Nil").success(), with_pair, "{way}: {thunk}");
            assert!(apply("Nil").stderr.contains("expected a non-empty list"), "{way}: {thunk}");
        }
    }
}

#[test]
fn a_captured_thunk_keeps_a_strict_member_of_its_group() {
    for way in ["--basis=bulk", "--basis=turner", "--basis=ski", "-O"] {
        let run = |text: &str| skink(&["run", "--lang", "lat", way, "-e", text]);
        let printed = run("(|c. (|t. |u. t) (let rec !x = < c and y = nil in y)) nil");
        let said = run(&format!("({}) nil", printed.success())).stderr;
        assert!(said.contains("expected a pair"), "{way}: {}", printed.stdout);
    }
}

#[test]
fn a_chain_of_strict_lets_prints_in_the_size_of_its_graph() {
    let text = "fun go with n, total =
                  if n then go (n - 1) (let !x = total in let p = x @ x in !p + #p) else lambda u. total
                in go 16 (1 + 1)";
    for basis in ["--basis=bulk", "--basis=turner", "--basis=ski"] {
        for shared in [&[][..], &["--shared"]] {
            let printed = skink(&[&["run", "-s", "lazy", basis, "-e", text], shared].concat());
            assert!(printed.success().len() < 1500, "{basis} {shared:?}");
            let applied = skink(&["run", "-s", "lazy", "-e", printed.success(), "--arg", "0"]);
            assert_eq!(applied.success(), "131072", "{}", printed.stdout);
        }
    }
}

/// It takes a few hundred steps, and its text has 2^60 lambdas.
const SHARED_FUNCTION: &str =
    "fun d with n, x = if n then d (n-1) (lambda y. x x) else x in d 60 1";

#[test]
fn steps_bound_the_text_of_functions() {
    let ways: [&[&str]; 6] = [
        &[],
        &["-O"],
        &["--json"],
        &["--engine=subst"],
        &["--engine=closure"],
        &["--shared", "--engine=closure"],
    ];
    for flags in ways {
        let run = skink(&[&["run", "--max-steps=1000", "-e", SHARED_FUNCTION], flags].concat());
        assert_eq!(run.code, 4, "{flags:?}");
        assert!(run.stdout.len() < 100_000, "{flags:?}");
        assert!((run.stdout + &run.stderr).contains("step limit"), "{flags:?}");
    }
    let table = skink(&["compare", "--max-steps=1000", "-e", SHARED_FUNCTION]);
    assert!(table.success().contains("step limit"), "{}", table.stdout);
    let shared = skink(&["run", "--max-steps=1000", "--shared", "-e", SHARED_FUNCTION]);
    assert!(shared.success().len() < 10_000);
    let profile = skink(&["profile", "-e", SHARED_FUNCTION]);
    assert!(profile.success().contains("lambda y. (lambda y. (lambda y."));
    let input = format!("{SHARED_FUNCTION}\n6 * 7\n");
    let session = common::skink_reading(&["repl", "--max-steps=1000"], input.as_bytes());
    assert!(session.stderr.contains("step limit") && session.stdout.ends_with("42\n"));
}

#[test]
fn take_bounds_lambdas_and_the_text_of_functions() {
    let binders: String = (0..100).map(|number| format!(r"\b{number}. ")).collect();
    for engine in ["--engine=graph", "--engine=subst", "--engine=closure", "-O"] {
        let take = |text| skink(&["run", "-l", "lam", "--take=3", engine, "-e", text]);
        assert_eq!(take(r"let x = \b x in x").success(), format!(r"\b. {binders}..."));
        // What follows an omitted lambda is printed as itself.
        let before_variable = take(r"let x = \b \b x in f x y");
        assert!(before_variable.success().ends_with("...) y"), "{}", before_variable.stdout);
        assert_eq!(take(r"\a \b \c \a \a \a \a b").success(), r"\a. \b. \c. \a0. \a1. \a2. \a3. b");
    }
    let run = skink(&["run", "--take=3", "-e", SHARED_FUNCTION]);
    let text = run.success();
    assert!(text.len() < 300_000 && text.ends_with("..."));
    assert_eq!(text.matches('(').count(), text.matches(')').count());
}
