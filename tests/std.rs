//! The built-in library's space and balance. `cases/std.jsonl` has the value of each function.

mod common;

use std::fs;

use common::shell;
use skink::{Language, Options, Program, Statistics, Strategy};

const IMPORTS: &str =
    r#"import "std/lists" in import "std/trees" in import "std/text" in import "std/json" in"#;

fn run(source: &str, strategy: Strategy, optimize: bool, max_heap: usize) -> (String, Statistics) {
    let mut options = Options::default();
    (options.strategy, options.optimize, options.max_heap) = (strategy, optimize, Some(max_heap));
    let outcome =
        Program::parse(&format!("{IMPORTS} {source}"), Language::Lp).unwrap().run(&options);
    (outcome.value.unwrap_or_else(|error| panic!("{source}: {error}")), outcome.statistics)
}

#[test]
fn lazy_lists_pass_through_a_small_heap() {
    let definitions = r#"let many = lambda unused. range 0 60000 in
        let texts = lambda unused. map (lambda n. "ab") (many 0) in"#;
    for (expression, expected) in [
        ("length (many 0)", 60_000),
        ("sum (map (lambda n. 1) (filter (lambda n. n > 59997) (many 0)))", 2),
        ("sum (zip_with (lambda a, b. a - b) (many 0) (many 0))", 0),
        ("length (append (many 0) (fold_right (lambda x, l. x @ l) Nil (many 0)))", 120_000),
        ("length (concat (map (lambda n. Nil) (many 0))) + length (concat (texts 0))", 120_000),
        ("length (take 59000 (many 0)) + !(drop 59000 (many 0))", 118_000),
        ("any (lambda n. n < 0) (many 0) + all (lambda n. n > -1) (many 0)", 1),
        ("length (lines (unlines (texts 0)))", 60_000),
        ("length (words (unwords (texts 0)))", 60_000),
        ("read_int 1 (map (lambda n. 48) (many 0)) + order_texts (many 0) (many 0)", 0),
        ("length (encode (array (map (lambda t. string t) (texts 0))))", 300_001),
        ("length (encode (string (concat (texts 0))))", 120_002),
        ("length (encode (object (map (lambda t. t @ null) (texts 0))))", 600_001),
        (r#"#(field "ab" (object (map (lambda t. t @ integer 7) (texts 0))))"#, 7),
        ("size (fold (lambda m, n. insert order_ints (n % 9) n m) empty (many 0))", 9),
    ] {
        for optimize in [false, true] {
            let (value, _) =
                run(&format!("{definitions} {expression}"), Strategy::Lazy, optimize, 1 << 19);
            assert_eq!(value, expected.to_string(), "{expression}");
        }
    }
}

#[test]
fn a_map_stays_ordered_and_balanced() {
    let source = "let add = lambda step. fold (lambda m, n. insert order_ints (n * step % 3001) n m) in
        let full = add 7 (add 1 empty (range 0 3001)) (range 0 3001) in
        let odd = fold (lambda m, n. remove order_ints (2 * n) m) full (range 0 1600) in
        fun is_balanced with t = if isnil t then 1 else
          (let a = size !##t + 1 in let b = size ###t + 1 in
           a < 3 * b + 1 && b < 3 * a + 1 && is_balanced !##t && is_balanced ###t) in
        let keys = map (lambda entry. !entry) (entries odd) in
        size odd @ is_balanced full @ is_balanced odd @ lookup order_ints 7 0 odd
          @ all (lambda same. same) (zip_with (lambda key, n. key = 2 * n + 1) keys (range 0 1500))";
    for strategy in [Strategy::Strict, Strategy::Lazy] {
        assert_eq!(run(source, strategy, false, 2 << 20).0, "1500 @ 1 @ 1 @ 1 @ 1");
    }
}

#[test]
fn sorting_takes_n_log_n_steps_and_a_map_log_n() {
    for source in [
        "length (sort order_ints (map (lambda n. n * 7919 % 1009) (range 0 SIZE)))",
        "size (fold (lambda m, n. insert order_ints n n m) empty (range 0 SIZE))",
    ] {
        for strategy in [Strategy::Strict, Strategy::Lazy] {
            let steps =
                |size| run(&source.replace("SIZE", size), strategy, false, 1 << 24).1.reductions;
            assert!(steps("8000") < 12 * steps("1000"), "{source}");
        }
    }
}

#[test]
fn an_unused_function_costs_nothing() {
    let bare = Program::parse("1 + 2", Language::Lp).unwrap().run(&Options::default()).statistics;
    let (_, counts) = run("1 + 2", Strategy::Native, false, 1 << 20);
    assert_eq!(
        (counts.allocated_nodes, counts.reductions),
        (bare.allocated_nodes, bare.reductions)
    );
}

#[test]
fn a_file_of_the_same_path_comes_first() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"$SKINK run -e 'import "std/lists" in sum Nil'"#;
    assert_eq!(shell(script, folder.path()).success(), "0");
    fs::create_dir(folder.path().join("std")).unwrap();
    fs::write(folder.path().join("std/lists"), "let sum = lambda l. 42").unwrap();
    assert_eq!(shell(script, folder.path()).success(), "42");
}
