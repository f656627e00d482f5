//! Memo tables: what they keep alive, what they give up, and what each command shows of them.

mod common;

use common::{skink, skink_reading};
use serde_json::Value;
use skink::{Jit, Language, Options, Program, Statistics, Strategy};

const FIB: &str = "fun memo fib with n = if n < 2 then n else fib (n - 1) + fib (n - 2) in";

/// The counts of a run in each tier, which must all print `expected`.
fn in_each_tier(source: &str, max_heap: usize, expected: &str) -> Vec<Statistics> {
    let program = Program::parse(source, Language::Lp).unwrap();
    let run = |(optimize, jit)| {
        let mut options = Options::default();
        (options.optimize, options.jit, options.max_heap) = (optimize, jit, Some(max_heap));
        options.shared = true;
        let outcome = program.run(&options);
        assert_eq!(outcome.value.unwrap(), expected, "{optimize} {jit:?}");
        outcome.statistics
    };
    [(false, Jit::Never), (true, Jit::Never), (true, Jit::Always)].map(run).into()
}

fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(skink(&[arguments, &["--json"]].concat()).success()).unwrap()
}

#[test]
fn a_table_keeps_no_argument_alive_even_through_its_result() {
    let source = "let memo wrap = lambda p. 0 @ p in
        fun go with n, total = if n then go (n - 1) (total + !#(wrap (n @ n))) else total in go 200000 0";
    for counts in in_each_tier(source, 1 << 30, "20000100000") {
        assert!(counts.peak_live_nodes < 1000 && counts.memo_evictions == 0, "{counts:?}");
    }
}

#[test]
fn a_table_goes_with_its_function() {
    let source = format!(
        "fun go with k, total = if k then go (k - 1) (total + ({FIB} fib 20)) else total in go 20000 0"
    );
    for counts in in_each_tier(&source, 1 << 20, "135300000") {
        let found = (counts.memo_hits, counts.memo_misses, counts.memo_evictions);
        assert_eq!(found, (18 * 20_000, 21 * 20_000, 0));
    }
}

#[test]
fn a_long_chain_of_entries_stays_alive_through_its_first() {
    // Each result is the next key, and the two tables take turns.
    let source = "let memo next = lambda p. (!p + 1) @ Nil in let start = 0 @ Nil in
        let memo back = lambda p, unused. (!p + 1) @ Nil in
        fun walk with n, p = if n then walk (n - 1) (next (back p 0)) else !p in
        fun churn with n, p = if n then churn (n - 1) (n @ n) else 0 in
        walk 150000 start + churn 3000000 Nil + walk 150000 start";
    for counts in in_each_tier(source, 1 << 30, "600000") {
        assert_eq!((counts.memo_hits, counts.memo_misses), (300_000, 300_000));
    }
}

#[test]
fn an_entry_for_a_large_integer_outlives_its_node() {
    let source = "let memo f = lambda n. n % 7 in let large = 100000000000000000000000 in
        fun go with n, total = if n then go (n - 1) (total + f (large + n % 2)) else total in go 100000 0";
    for counts in in_each_tier(source, 1 << 30, "550000") {
        assert!(counts.memo_misses == 2 && counts.collections > 3, "{counts:?}");
    }
}

#[test]
fn near_the_limit_entries_are_evicted_and_live_data_stays_unique() {
    let source = "let memo node = lambda a, b. a @ b in let kept = node (node 1 2) 3 in
        fun go with n = if n then go (n - 1 + 0 * !(node n 0)) else node (node 1 2) 3 in kept @ go 200000";
    for counts in in_each_tier(source, 1 << 20, "let p = (1 @ 2) @ 3 in\np @ p") {
        assert!(counts.memo_evictions > 150_000, "{counts:?}");
    }
}

#[test]
fn a_table_ends_no_run_even_if_its_results_are_held() {
    let source = "let one = 1 @ Nil in let memo f = lambda n. one in
        fun go with n = if n then go (n - !(f n)) else !one in go 200000";
    assert!(in_each_tier(source, 1 << 20, "1").iter().all(|it| it.memo_evictions > 150_000));
}

#[test]
fn a_run_that_keeps_evicting_warns_once() {
    let source =
        "let memo f = lambda n. n - 1 in fun go with n = if n then go (f n) else 0 in go 300000";
    let run = skink(&["run", "--max-heap=1MiB", "-e", source]);
    assert_eq!(
        (run.success(), run.stderr.matches("--max-heap").count()),
        ("0", 1),
        "{}",
        run.stderr
    );
    assert_eq!(skink(&["run", "-e", source]).stderr, "");
}

#[test]
fn the_library_memoises_by_name() {
    let program =
        Program::parse(&format!("{} fib 90", FIB.replace("memo ", "")), Language::Lp).unwrap();
    let mut options = Options::default();
    (options.memo, options.strategy) = (vec!["fib".into()], Strategy::Name);
    let outcome = program.run(&options);
    assert_eq!(
        (&*outcome.value.unwrap(), outcome.statistics.memo_hits),
        ("2880067194370816120", 88)
    );
}

#[test]
fn each_command_shows_the_tables() {
    let source = format!("{FIB} fib 3000 > 0");
    for row in json(&["compare", "-e", &source])["strategies"].as_array().unwrap() {
        assert_eq!([&row["memo_hits"], &row["memo_misses"]], [2998, 3001]);
    }
    assert!(skink(&["compare", "-e", &source]).success().contains("2,998 hits, 3,001 misses"));
    for way in ["--basis=bulk", "-O"] {
        let profile = skink(&["profile", "--by=retainer", way, "-e", &source]);
        assert!(
            profile.success().contains("held by the memo table of `fib`"),
            "{}",
            profile.stdout
        );
    }
    let trace = skink(&["trace", "--graph", "-n", "500", "-e", &format!("{FIB} fib 3")]);
    assert_eq!([": a hit", ": a miss"].map(|it| trace.success().matches(it).count()), [1, 4]);
}

#[test]
fn a_session_keeps_its_tables_through_errors_limits_and_dead_code() {
    let dead_code = format!("{}\n", vec!["1"; 500].join(" * ")).repeat(80);
    let entries = format!(
        "let memo node = lambda a. a @ a\nlet kept = node 1\n\
         fun slow with n = if n then 1 + slow (n - 1) else 0\nlet memo ratio = lambda n. 12 / n\n\
         ratio 0\nratio 0\n{}{dead_code}kept @ node 1\n",
        "slow 25000\n".repeat(8)
    );
    for way in ["--basis=bulk", "-O"] {
        let flags = ["repl", "--shared", "--memo=slow", "--max-steps=10000", way];
        let run = skink_reading(&flags, entries.as_bytes());
        assert_eq!(run.stderr.matches("error: division by zero").count(), 2, "{}", run.stderr);
        assert!(run.stdout.starts_with("25000\n") && run.stderr.contains("--max-steps"), "{way}");
        assert!(run.stdout.ends_with("let p = 1 @ 1 in\np @ p\n"), "{}", run.stdout);
    }
}
