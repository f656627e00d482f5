//! Heaps that are too large to sample often: the peak must still be found, by few collections.

use serde_json::Value;

use crate::common::skink;
use crate::{LISTS, largest, number, profile, samples};

const CELLS: u64 = 400_000;

const BUILDERS: &str = "fun make with n, !l = if n then make (n - 1) (n @ l) else l in
fun drop with n, !l = if n then drop (n - 1) (n @ l) else 0 in
fun length with l, !n = if isnil l then n else length (#l) (n + 1) in
fun reuse with n, !l = if n then reuse (n - 1) (n @ l) else length l 0 in
fun wait with n = if n then wait (n - 1) else 0 in
";

/// Ways for a list of `N` cells to be the peak, and then to die.
const ENDINGS: [&str; 8] = [
    "!(make N Nil)",
    "drop N Nil",
    "drop N Nil + wait N",
    "reuse N Nil",
    "drop N Nil + drop (N / 2) Nil",
    "drop (N / 3) Nil + drop N Nil + drop (N / 3) Nil",
    "let xs = upto 1 N in last xs + nth 0 xs",
    "(lambda xs. let first = nth 0 xs in last xs + first) (upto 1 N)",
];

/// The bytes of all samples, each of which took a major collection, over those of the peak.
fn heaps_marked(profile: &Value) -> u64 {
    let bands = samples(profile).iter().flat_map(|it| it["bytes"].as_object().unwrap().values());
    bands.map(number).sum::<u64>() / number(&profile["peak"]["bytes"])
}

#[test]
fn the_peak_is_found_however_it_ends() {
    for (ending, way) in ENDINGS.into_iter().flat_map(|it| [(it, "--basis=bulk"), (it, "-O")]) {
        let body = ending.replace("N ", &format!("{CELLS} ")).replace("N)", &format!("{CELLS})"));
        let body = body.replace("wait N", &format!("wait {CELLS}"));
        let profile =
            profile(&format!("{LISTS}{BUILDERS}{body}"), &["-s", "lazy", way, "--by=kind"]);
        let (kind, nodes) = largest(&profile);
        assert_eq!(kind, "pair");
        assert!((CELLS / 100 * 96..=CELLS / 100 * 103).contains(&nodes), "{nodes}: {way} {ending}");
        assert!(heaps_marked(&profile) <= 10, "{}: {way} {ending}", heaps_marked(&profile));
    }
}

#[test]
fn the_bottom_of_a_deep_recursion_is_found() {
    let source = "fun f with n = if n then f (n - 1) + n else 0 in f 300000 + f 100000";
    let run = skink(&["run", "--json", "--stats", "-e", source]);
    let run: Value = serde_json::from_str(run.success()).unwrap();
    let (deepest, profile) = (8 * number(&run["stats"]["peak_stack"]), profile(source, &[]));
    assert!(
        number(&profile["peak"]["bytes"]) >= deepest / 100 * 95,
        "{} of {deepest}",
        profile["peak"]
    );
}

#[test]
fn data_that_a_loop_drops_is_still_blamed_on_its_variable() {
    let profile = profile(&format!("{BUILDERS}drop {CELLS} Nil"), &["--by=retainer"]);
    assert_eq!(largest(&profile).0, "drop:l");
}

#[test]
fn native_code_and_bytecode_give_one_profile() {
    let source = include_str!("programs/statistics.lp").replace("50000", "20000");
    for way in ["--basis=bulk", "-O"] {
        let [never, always, auto] = ["never", "always", "auto"]
            .map(|jit| profile(&source, &["-s", "lazy", way, "--jit", jit]));
        for field in ["peak", "allocated", "diagnosis", "samples"] {
            assert!(never[field] == always[field] && never[field] == auto[field], "{way} {field}");
        }
    }
}

#[test]
fn a_budget_is_met_to_the_byte_and_names_what_broke_it() {
    let short = format!("{BUILDERS}!(make 40 Nil)");
    for source in [short.clone(), short.replace("40", "100000")] {
        let peak = number(&profile(&source, &[])["peak"]["bytes"]);
        let run = |budget: u64| {
            skink(&["profile", "--json", "--budget", &budget.to_string(), "-e", &source])
        };
        assert_eq!(run(peak).code, 0);
        let over = run(peak - 1);
        assert_eq!(over.code, 5);
        assert!(
            over.stderr.contains("by 1 B") && over.stderr.contains("make:1:"),
            "{}",
            over.stderr
        );
        assert_eq!(
            serde_json::from_str::<Value>(&over.stdout).unwrap()["budget"]["excess_bytes"],
            1
        );
    }
    let failed = skink(&["profile", "--budget", "1", "-e", "1 / 0"]);
    assert!(failed.code == 1 && failed.stdout.contains("exceeded by"), "{}", failed.stdout);
}
