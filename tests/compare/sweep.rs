//! `compare --sweep`

use std::fs;

use serde_json::{Value, json};

use super::browser::in_browser;
use super::common::{UNTIMED, skink};
use super::{column, compare};

const SUM: &str =
    "fun sum with total, n = if n = 0 then total else sum (total + n) (n - 1) in sum 0";
const DOUBLE: &str =
    "fun double with v, n = if n = 0 then v else double (v + v) (n - 1) in double 1";

fn growth(calls: &str, operations: &str, peak: &str) -> Value {
    json!({ "calls": calls, "operations": operations, "peak_live_bytes": peak })
}

fn at_each_size(table: &Value, field: &str) -> Value {
    table["sweep"].as_array().unwrap().iter().map(|size| column(size, field)).collect()
}

#[test]
fn each_strategy_has_its_growth() {
    let table = compare(&["--sweep=50..400"], SUM);
    let expected = json!({
        "strict": growth("n", "n", "1"),
        "lazy": growth("n", "n", "n"),
        "name": growth("n", "n^2", "n"),
    });
    assert_eq!(table["growth"], expected);
    assert_eq!(table["sweep"][3]["n"], 400);
    assert_eq!(at_each_size(&table, "value")[1], json!(["5050", "5050", "5050"]));
    assert_eq!(
        table["explanation"][1],
        "Operations grow as n under strict and lazy, but grow as n² under name."
    );
    let optimized = compare(&["--sweep=50..400", "--only=lazy", "-O", "--jit=always"], SUM);
    assert_eq!(optimized["growth"], json!({ "lazy": growth("n", "n", "1") }));
}

#[test]
fn programs_of_known_growth_get_its_name() {
    for (sizes, name, body) in [
        ("100..6400", "log n", "if n then f (n / 2) else 0"),
        ("64..1024", "n log n", "if n < 2 then 0 else down n + f (n / 2) + f (n - n / 2)"),
        ("10,20,30,40,50", "n^3", "if n then triangle n + f (n - 1) else 0"),
        ("8,10,12,14", "exponential", "if n < 2 then n else f (n - 1) + f (n - 2)"),
    ] {
        let program = format!(
            "fun down with n = if n then down (n - 1) else 0 in
            fun triangle with n = if n then down n + triangle (n - 1) else 0 in
            fun f with n = {body} in f"
        );
        let table = compare(&["--only=strict", "--sweep", sizes], &program);
        assert_eq!(table["growth"]["strict"]["calls"], name);
    }
}

#[test]
fn two_sizes_name_no_growth() {
    let table = compare(&["--sweep=10,1000", "--only=lazy"], SUM);
    assert_eq!(table["growth"]["lazy"]["calls"], Value::Null);
}

#[test]
fn a_strategy_that_meets_a_limit_drops_out() {
    let table =
        compare(&["--sweep=4,6,8,10,40,80", "--max-steps=50000", "--only=lazy,name"], DOUBLE);
    let outcomes = at_each_size(&table, "outcome");
    assert_eq!((&outcomes[4], &outcomes[5]), (&json!(["value", "limit"]), &json!(["value"])));
    assert_eq!(table["growth"]["name"]["operations"], "exponential");
    assert_eq!(table["growth"]["lazy"]["operations"], "n");
    assert!(table["explanation"].to_string().contains("step limit when n is 40, and drops out"));
}

#[test]
fn an_error_at_one_size_leaves_the_others() {
    let table = compare(&["--sweep=0..0,1..4", "--only=lazy"], "lambda n. 8 / n");
    assert_eq!(at_each_size(&table, "value"), json!([[null], ["8"], ["4"], ["2"]]));
    assert_eq!(table["growth"]["lazy"], growth("1", "1", "1"));
}

#[test]
fn n_comes_last_in_the_form_that_the_language_counts_in() {
    for (flags, program, values) in [
        (&["--arg=10"][..], "lambda a, n. a - n", ["10", "8"]),
        (&["-l", "lam"], r"\n. n", [r"\f. \x. x", r"\f. \x. f (f x)"]),
        (&["-l", "blc"], "0010", [r"\f. \x. x", r"\f. \x. f (f x)"]),
        (&["-l", "lat"], "|n. n", ["nil", "(nil.(nil.nil))"]),
        (&["-l", "ombra"], "λn. n (λb. false) true", ["true", "false"]),
    ] {
        let table = compare(&[flags, &["--sweep=2,0", "--only=native"]].concat(), program);
        assert_eq!(at_each_size(&table, "value"), json!([[values[0]], [values[1]]]));
    }
}

#[test]
fn several_programs_are_told_apart_and_checked_at_each_size() {
    let formula = "lambda n. if n > 50 then 0 else n * (n + 1) / 2";
    let table = compare(&["--sweep=20..160", "-e", formula], SUM);
    assert_eq!(table["growth"]["<expression> #1:native"]["calls"], "n");
    assert_eq!(table["growth"]["<expression> #2:native"]["calls"], "1");
    assert_eq!(table["agree"], false);
    assert!(table["explanation"].to_string().contains("when n is 80."), "{}", table["explanation"]);
}

#[test]
fn bad_sizes_are_usage_errors() {
    for sizes in
        ["", "1,,2", "ten", "-1", "0..8", "8..1", "1..", "1,000", "1.5", "1..2..4", "1..9999999"]
    {
        let run = skink(&["compare", "-l", "lam", "-e", r"\n. n", &format!("--sweep={sizes}")]);
        assert_eq!((run.code, &*run.stdout), (2, ""), "{sizes}");
    }
}

#[test]
fn a_likely_slip_is_named() {
    for (words, hint) in [
        (&["--sweep", "1, 000"][..], "write a thousand as"),
        (&["--sweep", "1,500..6,000"], "write a thousand as"),
        (&["--sweep", "10", "20"], "`--sweep 10,20`"),
        (&["--only", "lazy", "strict"], "`--only strict,lazy`"),
    ] {
        let run = skink(&[&["compare", "-e", SUM], words].concat());
        assert!(run.code == 2 && run.stderr.contains(hint), "{words:?}: {}", run.stderr);
    }
    let has_hint = |program| {
        compare(&["--sweep=1..4"], program)["explanation"].to_string().contains("`--arg`")
    };
    assert!(has_hint("lambda a, n. a + n") && !has_hint(SUM));
}

fn report(folder: &std::path::Path, name: &str) -> std::path::PathBuf {
    let path = folder.join(name);
    skink(&["compare", UNTIMED, "--sweep=25..200", "-e", SUM, "-o", path.to_str().unwrap()])
        .success();
    path
}

#[test]
fn csv_has_a_line_for_each_size_and_strategy() {
    let folder = tempfile::tempdir().unwrap();
    let text = fs::read_to_string(report(folder.path(), "a.csv")).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines.len(), 1 + 4 * 3);
    assert!(lines[0].starts_with("n,file,strategy,outcome,calls,operations,"));
    assert!(lines[11].starts_with("200,<expression>,lazy,value,402,601,"), "{text}");
}

#[test]
#[ignore = "needs Chromium"]
fn a_square_is_twice_as_steep_as_a_line() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"
        const lines = document.querySelectorAll("svg")[1].querySelectorAll("polyline");
        const rises = [...lines].map((line) => line.getBBox().height);
        return [rises.map((rise) => Math.round(rise / rises[0])), document.documentElement.scrollWidth <= innerWidth];
    "#;
    assert_eq!(in_browser(&report(folder.path(), "a.html"), script), json!([[1, 1, 2], true]));
}
