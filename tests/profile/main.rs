//! `skink profile` on programs whose heap is known.

#[path = "../common/mod.rs"]
mod common;
mod diagnosis;
mod languages;
mod large;
mod suggest;
mod time;

use common::skink;
use serde_json::Value;

const WAYS: [&str; 4] = ["--basis=bulk", "--basis=turner", "--basis=ski", "-O"];

/// Since `inc` is recursive, not even the optimiser may call it early.
const ACCUMULATOR: &str = "fun inc with a = if a < 0 then inc (0 - a) else a + 1 in
fun loop with n, a = if n = 0 then a @ Nil else loop (n - 1) (inc a) in
isnil loop 3000 0";

const LISTS: &str = "fun upto with a, b = if a > b then Nil else a @ upto (a + 1) b in
fun last with l = if isnil #l then !l else last (#l) in
fun nth with n, l = if isnil l then 0 else if n = 0 then !l else nth (n - 1) (#l) in
";

fn kept_list(cells: u64) -> String {
    format!(
        "fun make with n, l = if n = 0 then l else make (n - 1) (n @ l) in
fun last with l = if isnil #l then !l else last (#l) in
let xs = make {cells} Nil in
last xs + last xs"
    )
}

fn profile(source: &str, flags: &[&str]) -> Value {
    let run = skink(&[&["profile", "--json", "-e", source], flags].concat());
    serde_json::from_str(run.success()).unwrap()
}

fn samples(profile: &Value) -> &[Value] {
    profile["samples"].as_array().unwrap()
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

/// The largest band at the peak, and its nodes.
fn largest(profile: &Value) -> (&str, u64) {
    let peak = samples(profile).iter().find(|it| it["step"] == profile["peak"]["step"]).unwrap();
    let bands = peak["live"].as_object().unwrap().iter().map(|(name, it)| (&**name, number(it)));
    assert_eq!(bands.clone().map(|band| band.1).sum::<u64>(), number(&profile["peak"]["live"]));
    bands.max_by_key(|band| band.1).unwrap()
}

#[track_caller]
fn assert_largest(profile: &Value, name: &str, nodes: u64) {
    let (found, count) = largest(profile);
    assert_eq!(found, name);
    assert!((nodes * 9 / 10..=nodes + 20).contains(&count), "{count} nodes, not {nodes}");
}

#[test]
fn a_kept_list_is_charged_to_the_expression_that_built_it() {
    let profile = profile(&kept_list(50_000), &[]);
    assert_largest(&profile, "make:1:57", 50_000);
    assert!(number(&profile["allocated"]["make:1:57"]) >= 50_000);
    assert_eq!(profile["source"]["make:1:57"], "n @ l");
}

#[test]
fn every_breakdown_finds_the_list_in_every_way() {
    for way in WAYS {
        for (by, name) in [("site", "make:1:57"), ("kind", "pair"), ("retainer", "xs")] {
            let source = kept_list(2000).replace("last xs + last xs", "last xs + last xs + !xs");
            let profile = profile(&source, &[way, "--by", by]);
            assert_eq!(profile["by"], by);
            let live = samples(&profile).iter().filter_map(|it| it["live"][name].as_u64());
            assert!((1800..=2020).contains(&live.max().unwrap()), "{way} {by}");
        }
    }
}

#[test]
fn the_path_leads_from_a_waiting_call_to_the_data() {
    let source = "fun make with n = if n = 0 then Nil else n @ make (n - 1) in
fun last with l = if isnil #l then !l else last (#l) in
let xs = make 2000 in last xs + last xs";
    let run = skink(&["profile", "-s", "lazy", "--by", "retainer", "-e", source]);
    let path = "  the waiting `last xs + last xs` at 3:23
  → the definition `xs`
  → pair of `n @ make (n - 1)` at 1:42";
    assert!(run.success().contains(path), "{}", run.stdout);
}

#[test]
fn a_lazy_accumulator_shows_as_thunks_of_its_own_expression() {
    for way in WAYS {
        let by_site = profile(ACCUMULATOR, &["-s", "lazy", way]);
        assert_eq!(largest(&by_site).0, "loop:2:63", "{way}");
        let diagnosis = by_site["diagnosis"].as_str().unwrap();
        assert!(diagnosis.contains("unevaluated `inc a` at 2:63 (bound to `a`)"), "{diagnosis}");
        assert_eq!(largest(&profile(ACCUMULATOR, &["-s", "lazy", way, "--by=kind"])).0, "thunk");
    }
}

#[test]
fn a_strict_accumulator_is_flat() {
    for way in WAYS {
        let profile = profile(ACCUMULATOR, &["-s", "strict", way]);
        assert!(number(&profile["peak"]["live"]) < 100, "{way}");
        assert_eq!(profile["diagnosis"], Value::Null);
    }
}

#[test]
fn a_chain_of_thunks_is_told_from_a_deep_recursion() {
    let diagnosis = |source| profile(source, &["-s", "lazy"])["diagnosis"].to_string();
    let chain = diagnosis("fun f with n, a = if n then f (n - 1) (a + 1) else a in f 3000 0");
    assert!(chain.contains("unevaluated `a + 1` at 1:40"), "{chain}");
    let recursion = diagnosis("fun f with n = if n then f (n - 1) + n * 2 else 0 in f 3000");
    assert!(recursion.contains("deep recursion"), "{recursion}");
}

#[test]
fn closures_and_big_integers_have_their_kinds() {
    let closures = "fun wrap with n, f = if n then wrap (n - 1) (lambda x. f (x + n)) else f in
wrap 2000 (lambda x. x) 0";
    let powers =
        "fun f with n, p, l = if n then f (n - 1) (p * p) (p @ l) else !l > 0 in f 16 3 Nil";
    for way in WAYS {
        assert_eq!(largest(&profile(closures, &[way, "--by=kind"])).0, "partial application");
        let profile = profile(powers, &[way, "--by=kind"]);
        let digits = samples(&profile).iter().filter_map(|it| it["bytes"]["big integer"].as_u64());
        assert!(digits.max().unwrap() > 10_000, "{way}");
    }
}

#[test]
fn a_brief_peak_is_found_however_small_or_late() {
    for (cells, wait) in [(200, 0), (3000, 0), (3000, 300_000)] {
        let source = format!(
            "fun make with n, l = if n = 0 then l else make (n - 1) (n @ l) in
fun wait with n = if n then wait (n - 1) else 0 in
wait {wait} + !(make {cells} Nil) + wait {wait}"
        );
        assert_largest(&profile(&source, &["-O"]), "make:1:57", cells);
    }
}

#[test]
fn the_deepest_of_many_recursions_is_found() {
    let source = "fun sum with n = if n then sum (n - 1) + n else 0 in
fun churn with i = if i = 0 then 0 else if sum 3000 > 0 then churn (i - 1) else 1 in
churn 300 + sum 5000 + churn 10";
    let profile = profile(source, &["--by=kind"]);
    let run = skink(&["run", "--json", "--stats", "-e", source]);
    let run: Value = serde_json::from_str(run.success()).unwrap();
    let deepest = 8 * number(&run["stats"]["peak_stack"]);
    let seen = samples(&profile).iter().filter_map(|it| it["bytes"]["stack"].as_u64()).max();
    assert!(seen.unwrap() >= deepest / 10 * 9, "{seen:?} of {deepest} bytes");
}

#[test]
fn a_second_lower_hump_is_seen() {
    let source = include_str!("../../examples/average.lp").replace("100000", "20000");
    let profile = profile(&source, &["--strategy=lazy"]);
    let seen = samples(&profile).iter().filter_map(|it| it["live"]["length:4:60"].as_u64()).max();
    assert!(seen.unwrap() >= 20_000, "{seen:?}");
}

#[test]
fn two_phases_are_drawn_with_the_gap_between_them() {
    let source = include_str!("programs/two-phases.lp").replace("00000", "0000");
    let profile = profile(&source, &["--by=kind"]);
    let points = samples(&profile).iter();
    let points: Vec<_> =
        points.map(|it| (number(&it["step"]), it["live"]["pair"].as_u64().unwrap_or(0))).collect();
    let steps = points[points.len() - 1].0;
    assert!(points.windows(2).all(|it| (it[1].0 - it[0].0) * 100 <= steps * 3));
    let highest = |from: u64, to: u64| {
        let within = points.iter().filter(|it| (from..to).contains(&(it.0 * 100 / steps)));
        within.map(|it| it.1).max().unwrap()
    };
    assert!(highest(0, 30) > 18_000 && highest(60, 100) > 9_000, "{points:?}");
    assert_eq!(highest(35, 60), 0, "{points:?}");
}

#[test]
fn samples_span_the_run_and_thin_out() {
    let long = "fun wait with n = if n then wait (n - 1) else 0 in wait 300000";
    for (source, least) in [("1", 2), (long, 50)] {
        let profile = profile(source, &[]);
        let steps: Vec<_> = samples(&profile).iter().map(|it| number(&it["step"])).collect();
        assert!((least..=256).contains(&steps.len()), "{} samples", steps.len());
        assert!(steps[0] == 0 && steps.is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn a_profile_is_repeatable() {
    assert_eq!(profile(&kept_list(2000), &[]), profile(&kept_list(2000), &[]));
}

#[test]
fn a_run_that_fails_still_gives_its_profile() {
    let hoard = "fun hoard with l = hoard (0 @ l) in hoard Nil";
    let fails = kept_list(2000).replace("last xs + last xs", "last xs / 0");
    for (source, flag, code, site) in [
        (hoard, "--max-steps=20000", 4, "hoard:1:27"),
        (hoard, "--max-heap=256KiB", 4, "hoard:1:27"),
        (&fails, "--basis=bulk", 1, "make:1:57"),
    ] {
        let run = skink(&["profile", "--json", flag, "-e", source]);
        assert_eq!(run.code, code, "{}", run.stderr);
        let profile: Value = serde_json::from_str(&run.stdout).unwrap();
        assert!(run.stderr.contains(profile["error"]["message"].as_str().unwrap()));
        assert!(matches!(largest(&profile), (name, 1800..) if name == site), "{flag}");
    }
}

#[test]
fn the_result_is_sized_as_a_graph_and_as_a_tree() {
    let halves = "fun full with d = if d then (let h = full (d - 1) in h @ h) else Nil in full";
    for (source, expected) in [
        ("1 @ 2 @ Nil".into(), "2 pairs as a graph, 2 as a tree"),
        ("let t = 2 @ Nil in (1 @ t) @ t".into(), "3 pairs as a graph, 4 as a tree"),
        (format!("{halves} 20"), "20 pairs as a graph, 1,048,575 as a tree"),
        (format!("{halves} 200"), "200 pairs as a graph, 1.60e60 as a tree"),
        (format!("{halves} 2000"), "2,000 pairs as a graph, over 2^1024 as a tree"),
        ("fix (lambda l. 1 @ 2 @ l)".into(), "2 pairs as a graph, endless as a tree"),
    ] {
        let run = skink(&["profile", "-s", "lazy", "-e", &source]);
        assert!(run.success().contains(expected), "{}", run.stdout);
    }
}

#[test]
fn measuring_a_streamed_result_keeps_none_of_it() {
    for way in ["--basis=bulk", "-O"] {
        let source = "fun from with n = (n @ n) @ from (n + 1) in from 0";
        let profile = profile(source, &["-s", "lazy", way, "--take", "20000"]);
        assert_eq!(profile["sharing"]["graph_pairs"], 20_000);
        assert!(number(&profile["peak"]["live"]) < 100);
    }
}

#[test]
fn every_strategy_survives_a_collection_at_every_step() {
    for strategy in ["strict", "lazy", "name"] {
        for way in WAYS {
            let source = kept_list(5);
            let run = skink(&["profile", "--gc-stress", "-s", strategy, way, "-e", &source]);
            assert!(run.success().contains("\nresult       10\n"), "{}", run.stdout);
        }
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_still_gives_its_profile() {
    let mut command = common::heeding_signals();
    command.args(["profile", "-e", "fun spin with n = spin n in spin 0"]).env("TERM", "xterm");
    let mut terminal = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
    terminal.exp_string("collections").unwrap();
    terminal.send_control('c').unwrap();
    terminal.exp_string("site at the peak").unwrap();
    terminal.exp_regex("stopped +interrupted").unwrap();
}
