//! Depth costs heap and nothing else, in evaluation and in source.

mod common;

use common::skink;
use skink::Language::{Lat, Lp, Ombra, Ulc};
use skink::Strategy::{Lazy, Name, Native, Strict};
use skink::{ErrorKind, Language, Options, Outcome, Program, Strategy};

/// Some sizes are cut down for an unoptimised build. `SKINK_TEST_SCALE` multiplies them.
fn scaled(size: usize) -> usize {
    size * std::env::var("SKINK_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn run(source: &str, language: Language, strategy: Strategy, optimize: bool) -> Outcome {
    let mut options = Options::default();
    (options.strategy, options.optimize) = (strategy, optimize);
    Program::parse(source, language).unwrap().run(&options)
}

#[track_caller]
fn prints(source: &str, language: Language, strategy: Strategy, expected: &str) {
    for optimize in [false, true] {
        let value = run(source, language, strategy, optimize).value;
        let context = format!("{source:.60}, {language:?}, {strategy:?}, optimize: {optimize}");
        let value = value.unwrap_or_else(|error| panic!("{context}: {error}"));
        assert!(value == expected, "{context}: {value:.60}");
    }
}

#[test]
fn ten_million_nested_calls() {
    let source = "fun count with n = if n = 0 then 0 else 1 + count (n - 1) in count 10000000";
    prints(source, Lp, Strict, "10000000");
}

#[test]
fn a_long_chain_of_thunks() {
    // The pair hides from strictness analysis that the sum is needed.
    let chain = "
        fun next with n = n + 1 in
        fun chain with n, sum = if n = 0 then sum @ Nil else chain (n - 1) (next sum) in";
    let size = scaled(1_000_000).to_string();
    prints(&format!("{chain} !(chain {size} 0)"), Lp, Lazy, &size);
}

#[test]
fn deep_trees_survive_collection_and_compare() {
    for cell in ["cons t nil", "cons nil t"] {
        let source = format!(
            "let rec grow = λn. λt. if (n = 0) t (grow (n - 1) ({cell})) in
             let a = grow {size} nil in let b = grow {size} nil in cons (a = b) (a = cons b b)",
            size = scaled(100_000),
        );
        prints(&source, Ulc, Strict, "cons true false");
        prints(&source.replace("cons (a = b) (a = cons b b)", "a = b"), Ulc, Native, "true");
    }
}

#[test]
fn deep_trees_print() {
    let size = scaled(100_000);
    let left = format!("{}0{} @ 1", "(".repeat(size - 1), " @ 1)".repeat(size - 1));
    for (cell, expected) in [("t @ 1", left), ("1 @ t", "1 @ ".repeat(size) + "0")] {
        let source = format!(
            "fun grow with n, t = if n = 0 then t else grow (n - 1) ({cell}) in grow {size} 0"
        );
        prints(&source, Lp, Strict, &expected);
    }
}

/// A way to nest: what opens each level, the innermost term, what closes each level.
type Nest = [&'static str; 3];

/// Checks nests that all have the value `value`, at top level and under a lambda.
fn check_nests(language: Language, value: &str, nests: &[Nest]) {
    let depth = scaled(5000);
    let lambda = if language == Lat { "|" } else { "λ" };
    for [open, inner, close] in nests {
        let term = format!("{}{inner}{}", open.repeat(depth), close.repeat(depth));
        for source in [format!("let v = {value} in {term}"), format!("({lambda}v. {term}) {value}")]
        {
            for strategy in [Strict, Lazy, Name] {
                prints(&source, language, strategy, value);
            }
        }
    }
}

#[test]
fn deep_source_in_lp() {
    let nests = [
        ["(", "v", ")"],
        ["let v = v in ", "v", ""],
        ["let w = v + 0 in ", "w", ""],
        ["if v - 1 then 0 else ", "v", ""],
        ["!(v @ ", "Nil", ")"],
        ["!(", "v", " @ v)"],
        ["v * (", "v", ")"],
    ];
    check_nests(Lp, "1", &nests);
}

#[test]
fn deep_source_in_ulc() {
    let nests = [
        ["(", "v", ")"],
        ["let v = v in ", "v", ""],
        ["if (v = 0) 0 (", "v", ")"],
        ["tail (cons v (", "v", "))"],
        ["head (cons (", "v", ") v)"],
    ];
    check_nests(Ulc, "1", &nests);
}

#[test]
fn deep_source_in_lat() {
    let nests = [
        ["(", "v", ")"],
        ["let v = v in ", "v", ""],
        ["if (v.v) then (v.v) else ", "v", ""],
        ["> (v.", "v", ")"],
        ["< (", "v", ".v)"],
    ];
    check_nests(Lat, "nil", &nests);
}

#[test]
fn deep_source_in_ombra() {
    let nests = [
        ["(", "v", ")"],
        ["let v = v in ", "v", ""],
        ["if v then true else ", "v", ""],
        ["(λx. x) (", "v", ")"],
    ];
    check_nests(Ombra, "false", &nests);
}

#[test]
fn literals_a_hundred_thousand_deep_print_as_they_were_written() {
    let depth = scaled(100_000).min(999_990);
    let list = "1 @ ".repeat(depth) + "Nil";
    prints(&list, Lp, Native, &list);
    let tree = "(".repeat(depth) + "nil" + &".nil)".repeat(depth);
    prints(&format!("(|x. {tree}) nil"), Lat, Native, &tree);
}

#[test]
fn source_past_the_limit_is_refused() {
    let error = Program::parse(&"(".repeat(1_000_001), Lp).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
}

/// A function that applies its last parameter to the others, in reverse order.
fn reversal(binders: usize) -> String {
    let names: Vec<_> = (0..binders).map(|index| format!("x{index}")).collect();
    let reversed: Vec<_> = names.iter().rev().map(String::as_str).collect();
    format!("lambda {}. {}", names.join(", "), reversed.join(" "))
}

#[test]
fn code_stays_near_the_size_of_the_source() {
    let nodes = |binders| {
        let run = skink(&["compile", "--json", "-e", &reversal(binders)]);
        serde_json::from_str::<serde_json::Value>(run.success()).unwrap()["nodes"].as_u64().unwrap()
    };
    let [few, more, many] = [30, 300, 3000].map(nodes);
    assert!(more <= 15 * few && many <= 15 * more, "{few}, {more}, {many}");
}

#[test]
fn the_classic_bases_refuse_what_would_blow_up() {
    for basis in ["ski", "turner"] {
        let run = skink(&["compile", "--basis", basis, "-e", &reversal(3000)]);
        assert_eq!((run.code, run.stdout.as_str()), (3, ""));
        assert!(run.stderr.contains("--basis bulk"), "{}", run.stderr);
    }
}

/// Binds so many variables under one lambda, and then uses them all. Each has the value 1.
fn with_many_variables(count: usize, use_all: fn(&[String]) -> String) -> String {
    let names: Vec<_> = (0..count).map(|index| format!("x{index}")).collect();
    let lets: String = names.iter().map(|name| format!("let {name} = a * 1 in ")).collect();
    format!("fun g with a, b = if a then a + b else g b a in (λa. {lets}{}) 1", use_all(&names))
}

fn nested_calls(names: &[String]) -> String {
    let calls: String = names.iter().map(|name| format!("g {name} (")).collect();
    format!("{calls}0{}", ")".repeat(names.len()))
}

#[test]
fn work_is_linear_in_the_variables_live_under_one_lambda() {
    let uses: [fn(&[String]) -> String; 4] = [
        |names| names.join(" + "),
        nested_calls,
        |names| nested_calls(&names.iter().rev().cloned().collect::<Vec<_>>()),
        |names| format!("(λb. g b ({})) 0", nested_calls(names)),
    ];
    for (use_all, strategy) in uses.into_iter().flat_map(|it| [(it, Lazy), (it, Strict)]) {
        let [few, many] = [1000, 4000].map(|count| {
            let outcome = run(&with_many_variables(count, use_all), Lp, strategy, false);
            assert_eq!(outcome.value.unwrap(), count.to_string());
            outcome.statistics.allocated_nodes + outcome.statistics.peak_stack
        });
        assert!(many <= 5 * few, "{few}, then {many}");
    }
}

#[test]
fn very_many_variables_are_read_back() {
    let ones = vec!["1 * 1"; 300].join(" + ");
    let closure = with_many_variables(300, |names| format!("λy. y ({})", names.join(" + ")));
    // With `-O` the products are worked out early.
    for (optimize, sum) in [(false, &ones), (true, &vec!["1"; 300].join(" + "))] {
        assert_eq!(
            run(&closure, Lp, Lazy, optimize).value.unwrap(),
            format!("lambda y. y ({sum})")
        );
    }
    let thunk =
        with_many_variables(300, |names| format!("let sum = {} in λy. y sum", names.join(" + ")));
    let value = run(&thunk, Lp, Lazy, false).value.unwrap();
    assert_eq!(value, format!("lambda y. y ({ones})"));
}

/// A function whose body nests far deeper than the machine plans at once.
fn deep_function() -> String {
    format!("(lambda y. {}y{}) 1", "y+(".repeat(9_999), ")".repeat(9_999))
}

#[test]
fn the_library_needs_little_of_its_callers_stack() {
    let work = || {
        assert_eq!(Program::parse(&deep_function(), Lp).unwrap().check().unwrap(), "Int");
        for optimize in [false, true] {
            assert_eq!(run(&deep_function(), Lp, Native, optimize).value.unwrap(), "10000");
            let error = run("!Nil", Lp, Lazy, optimize).value.unwrap_err();
            assert!(error.to_string().contains("non-empty list"));
        }
    };
    std::thread::Builder::new().stack_size(32 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
#[cfg(unix)]
fn the_command_needs_little_of_its_callers_stack() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("deep.lp"), deep_function()).unwrap();
    for command in ["run", "run -O --jit always", "repl <"] {
        let run = common::shell(&format!("ulimit -s 64; $SKINK {command} deep.lp"), folder.path());
        assert_eq!(run.success(), "10000");
    }
}
