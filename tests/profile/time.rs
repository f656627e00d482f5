//! `skink profile --time`, on programs whose calls and shares are known by construction.

use std::fs;

use serde_json::Value;

use crate::common::{shell, skink};
use crate::{number, profile};

const FIB: &str = "fun fib with n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib";

const TIERS: [&[&str]; 4] =
    [&["--jit=never"], &["--jit=always"], &["-O", "--jit=never"], &["-O", "--jit=always"]];

fn timed(source: &str, flags: &[&str]) -> Value {
    profile(source, &[&["--time"], flags].concat())
}

#[track_caller]
fn row<'p>(profile: &'p Value, name: &str) -> &'p Value {
    let rows = profile["functions"].as_array().unwrap();
    rows.iter().find(|row| row["name"] == name).unwrap_or_else(|| panic!("no {name} in {profile}"))
}

/// The first function's part of the time of them all.
fn share(profile: &Value, field: &str, names: [&str; 2]) -> f64 {
    let [first, second] = names.map(|name| row(profile, name)[field].as_f64().unwrap());
    first / (first + second)
}

fn folded(source: &str, flags: &[&str]) -> Vec<(String, u64)> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.folded");
    skink(&[&["profile", "--time", "-e", source, "-o", path.to_str().unwrap()], flags].concat())
        .success();
    let text = fs::read_to_string(path).unwrap();
    let stacks = text.lines().map(|line| line.split_once(' ').unwrap());
    stacks.map(|(stack, weight)| (stack.into(), weight.parse().unwrap())).collect()
}

#[test]
fn calls_are_exact_in_every_strategy_basis_and_tier() {
    let source = "let id = lambda x. x in let second = lambda r. !#r in
let add = lambda a, !b, c. a + b + c in let inc = add 1 0 in
fun even with !n = if n then odd (n - 1) else 1 and odd with !n = if n then even (n - 1) else 0 in
fun memo square with n = n * n in
fun outer with !n, !a =
  fun inner with !k = if k then inner (k - 1) else n in
  let !r = n @ n @ Nil in
  if n then outer (n - 1) (inc (id a) + inner 2 + square (n % 3) + second r) else a in
outer 50 0 + even 9";
    let expected = [
        ("outer", 51),
        ("inner", 150),
        ("add", 50),
        ("id", 50),
        ("second", 50),
        ("square", 50),
        ("even", 5),
        ("odd", 5),
    ];
    for strategy in ["strict", "lazy", "name"] {
        for way in ["--jit=never", "--jit=always", "--basis=turner", "--basis=ski", "--gc-stress"] {
            let profile = timed(source, &["-s", strategy, way]);
            for (name, calls) in expected {
                assert_eq!(row(&profile, name)["calls"], calls, "{name} under {strategy} {way}");
            }
        }
    }
    assert_eq!(row(&timed(&format!("{FIB} 20"), &[]), "fib")["calls"], 21_891);
    assert_eq!(row(&timed(&format!("{FIB} 20"), &["-O"]), "fib")["calls"], Value::Null);
}

#[test]
fn counting_an_accessor_makes_no_leak() {
    let source = "let first = lambda r. !r in let second = lambda r. #r in
fun swap with n, !r = if n then swap (n - 1) (second r @ first r) else r in
lambda x. x (swap 300000 (1 @ 2))";
    let flags = ["-s", "lazy", "--max-heap=1MiB"];
    assert_eq!(timed(source, &flags)["error"], Value::Null);
    let profile = timed(&source.replace("lambda x. x (", "("), &flags);
    assert_eq!(
        (&profile["error"], &row(&profile, "first")["calls"]),
        (&Value::Null, &300_000.into())
    );
}

#[test]
fn allocation_is_charged_to_the_function_whose_text_makes_it() {
    let source = "let cell = lambda x, l. x @ l in
fun make with n, l = if n then make (n - 1) (cell n l) else l in isnil (make 30000 Nil)";
    for tier in TIERS {
        let profile = timed(source, tier);
        let [cell, make] = ["cell", "make"].map(|name| {
            let rows = profile["functions"].as_array().unwrap().iter();
            rows.filter(|it| it["name"] == name)
                .map(|it| number(&it["allocated_nodes"]))
                .sum::<u64>()
        });
        assert!((30_000..30_050).contains(&cell) && make < 50, "{tier:?}: {profile}");
    }
}

/// The shares are of processor time, so a busy machine does not change them.
#[test]
fn time_is_shared_as_the_work_is() {
    let spin = |name| {
        format!("fun {name} with !n, !a = if n then {name} (n - 1) (a * 7 % 1009) else a in\n")
    };
    let source = format!(
        "{}{}fun go with !k, !a = if k then go (k - 1) (light 1000 (heavy 3000 a)) else a in go 2000 1",
        spin("heavy"),
        spin("light")
    );
    for tier in TIERS {
        let profile = timed(&source, tier);
        let share = share(&profile, "seconds", ["heavy", "light"]);
        assert!((0.6..0.9).contains(&share), "{tier:?}: {profile}");
        assert_eq!(profile["functions"][0]["name"], "heavy");
    }
}

#[test]
fn inlined_code_and_thunks_belong_to_the_function_in_whose_text_they_stand() {
    let sums = format!("(a + 1){}", " * 7 % m".repeat(40));
    let go = |call| {
        format!(
            "fun go with !m, !n, !a = if n then go m (n - 1) ({call}) else a in go 1009 200000 1"
        )
    };
    let inlined = &format!("let mix = lambda a, m. {sums} in {}", go("mix a m"));
    let delayed = &format!("let mix = lambda a, m. ({sums}) @ Nil in {}", go("!(mix a m)"));
    for (source, tier) in TIERS.into_iter().flat_map(|tier| [(inlined, tier), (delayed, tier)]) {
        let profile = timed(source, &[&["-s", "lazy"], tier].concat());
        assert_eq!(profile["functions"][0]["name"], "mix", "{tier:?}: {profile}");
    }
}

#[test]
fn the_wait_for_native_code_is_not_the_programs_time() {
    let source = format!("fun once with !a, !m = a{} in once 1 1009", " * 7 % m".repeat(400));
    let profile = timed(&source, &["--jit=always"]);
    assert_eq!(profile["functions"][0]["name"], "(machine)", "{profile}");
}

#[test]
fn a_few_slow_steps_outweigh_many_quick_ones() {
    let source = "fun square with k, n = if k then square (k - 1) (n * n) else n > 0 in
fun wait with n = if n then wait (n - 1) else 0 in wait 20000 + square 22 3";
    assert_eq!(timed(source, &[])["functions"][0]["name"], "square");
}

#[test]
fn a_function_is_divided_among_its_callers() {
    let source = "fun work with !n, !a = if n then work (n - 1) (a * 7 % 1009) else a in
fun often with !k = if k then work 3000 k + often (k - 1) else 0 in
fun seldom with !k = if k then work 1000 k + seldom (k - 1) else 0 in
fun go with !k, !a = if k then go (k - 1) (a + often 2 + seldom 2) else a in go 4000 0";
    for way in ["--basis=bulk", "-O"] {
        let share = share(&timed(source, &[way]), "total_seconds", ["often", "seldom"]);
        assert!((0.6..0.9).contains(&share), "{way}: {share}");
    }
}

#[test]
fn a_recursion_a_million_deep_is_a_few_frames() {
    let source = "fun even with n = if n then 1 + odd (n - 1) else 0 and odd with n = if n then 2 * even (n - 1) % 7 else 0 in
fun start with n = 1 + even n in start 1000000";
    let stacks = folded(source, &[]);
    assert!(stacks.iter().all(|(stack, _)| stack.split(';').count() <= 4), "{stacks:?}");
    assert!(stacks.iter().any(|(stack, _)| stack.ends_with("start;even;odd")), "{stacks:?}");
}

#[test]
fn even_the_shortest_run_has_its_times() {
    assert!(folded(&format!("{FIB} 8"), &[]).iter().any(|(stack, _)| stack.ends_with("fib")));
}

#[test]
fn a_run_that_is_stopped_still_gives_its_profile() {
    for (source, flag, kind) in [
        (&*format!("{FIB} 90"), "--max-steps=100000", "step-limit"),
        ("fun fib with l = fib (0 @ l) in fib Nil", "--max-heap=1MiB", "heap-limit"),
        ("fun fib with n = fib (n - 1) + 1 / n in fib 9", "--max-steps=9999", "step-limit"),
    ] {
        let run = skink(&["profile", "--time", "--json", flag, "-e", source]);
        let profile: Value = serde_json::from_str(&run.stdout).unwrap();
        assert_eq!((run.code, &profile["error"]["kind"]), (4, &kind.into()));
        assert!(number(&row(&profile, "fib")["calls"]) > 1000);
    }
}

#[test]
fn every_language_has_a_time_profile() {
    for (language, source, calls) in [
        ("lam", r"let twice = \f x. f (f x); id = \x. x in twice twice id a", ("id", 4)),
        (
            "lamp",
            "fun rec n with l = match l with | Nil -> 0 | h :: t -> 1 + n t end in n (1 :: Nil)",
            ("n", 2),
        ),
        ("ulc", "let rec f = λn. if (n = 0) 0 (f (n - 1)) in f 3", ("f", 4)),
        ("lat", "let rec f = |t. if t then nil else f (> t) in f (nil.(nil.nil))", ("f", 3)),
    ] {
        assert_eq!(row(&timed(source, &["-l", language]), calls.0)["calls"], calls.1, "{language}");
    }
    let filter = shell("echo hi | $SKINK profile --time --io bytes -e 'lambda l. l'", ".".as_ref());
    assert!(
        filter.stdout == "hi\n" && filter.stderr.contains("3 bytes of output"),
        "{}",
        filter.stderr
    );
}

#[track_caller]
fn assert_memoises(source: &str, flags: &[&str], names: &[&str]) {
    let run = skink(&[&["profile", "--time", "--suggest", "--json", "-e", source], flags].concat());
    let profile: Value = serde_json::from_str(&run.stdout).unwrap();
    let add = |text: String, name: &&str| {
        text.replacen(&format!(" {name} with"), &format!(" memo {name} with"), 1)
    };
    let mended = names.iter().fold(source.into(), add);
    assert_eq!(profile["suggestion"]["source"], mended);
    let run = skink(&[&["run", "--json", "--stats", "-e", &mended], flags].concat());
    let run: Value = serde_json::from_str(run.success()).unwrap();
    assert_eq!(profile["suggestion"]["reductions"], run["stats"]["reductions"]);
}

#[test]
fn memo_is_suggested_only_where_it_saves_work() {
    let source = format!("fun add with a, b = a + b in {FIB} 20")
        .replace("fib (n - 1) + fib (n - 2)", "add (fib (n - 1)) (fib (n - 2))");
    for way in ["--strategy=strict", "--strategy=lazy", "-O"] {
        assert_memoises(&source, &[way], &["fib"]);
    }
    let once = "fun sum with n = if n then n + sum (n - 1) else 0 in sum 5000";
    assert_eq!(timed(once, &["--suggest"]).get("suggestion"), Some(&Value::Null));
    // With `memo` the second argument would be evaluated, and fail.
    let lazy = "fun f with n, u = if n < 2 then n else f (n - 1) u + f (n - 2) u in f 15 (1 / 0)";
    assert_eq!(timed(lazy, &["--suggest", "-s", "lazy"])["suggestion"], Value::Null);
}

#[test]
fn a_tree_that_cannot_be_finished_needs_both_its_builder_and_its_walker() {
    let source = "fun size with t = if isnil t then 1 else size (!t) + size (#t) in
fun full with d = if d then full (d - 1) @ full (d - 1) else Nil in size (full 60)";
    assert_memoises(source, &["--max-steps=50000"], &["size", "full"]);
    assert_memoises(source, &["--max-steps=50000", "-s", "lazy"], &["size", "full"]);
    let run = skink(&["profile", "--time", "--suggest", "--max-steps=50000", "-e", source]);
    assert!(run.code == 4 && run.stdout.contains("results were not compared"), "{}", run.stdout);
    assert!(run.stdout.contains("and the peak is "), "{}", run.stdout);
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_run_and_starts_the_search() {
    let mut command = crate::common::heeding_signals();
    command
        .args(["profile", "--time", "--suggest", "-e", &format!("{FIB} 90")])
        .env("TERM", "xterm");
    let mut terminal = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
    terminal.exp_string("collections").unwrap();
    terminal.send_control('c').unwrap();
    terminal.exp_regex("stopped +interrupted").unwrap();
    terminal.exp_string("+fun memo fib").unwrap();
    terminal.exp_string("results were not compared").unwrap();
}
