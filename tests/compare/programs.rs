//! `compare OLD NEW…`

use std::fs;

use serde_json::{Value, json};

use super::common::{UNTIMED, shell, skink};
use super::{ENDLESS, LEAK, column, compare};

fn between(old: &str, new: &str, flags: &[&str]) -> Value {
    compare(&[flags, &["-e", new]].concat(), old)
}

fn says(table: &Value, words: &str) -> bool {
    table["explanation"].as_array().unwrap().iter().any(|it| it.as_str().unwrap().contains(words))
}

#[test]
fn a_mended_leak_is_seen_to_be_mended() {
    let mended = LEAK.replace("n, total", "n, !total");
    for way in ["--jit=always", "--jit=never", "--gc-stress"] {
        let table = between(LEAK, &mended, &["--only=lazy,strict", way]);
        let (old, new) = ("<expression> #1", "<expression> #2");
        assert_eq!(column(&table, "file"), json!([old, old, new, new]));
        assert_eq!(column(&table, "strategy"), json!(["lazy", "strict", "lazy", "strict"]));
        assert!(says(&table, "times less peak heap than <expression> #1."), "{table}");
        assert!(says(&table, "#2 under strict costs about the same"), "{table}");
        assert_eq!(table["agree"], true);
    }
}

#[test]
fn changes_are_given_as_counts_shares_or_ratios() {
    let down = |n: u32| format!("fun down with n = if n then down (n - 1) else 0 in down {n}");
    for (n, phrase) in
        [(100, "1 more call and"), (49, "2.0 times fewer calls"), (124, "25% more calls")]
    {
        let table = between(&down(99), &down(n), &["-O"]);
        assert_eq!(column(&table, "strategy"), json!(["native", "native"]));
        assert!(says(&table, phrase), "{table}");
    }
}

#[test]
fn results_agree_as_values_and_not_as_texts() {
    // The texts are cut at 1 MiB, before they differ.
    let long = |last| {
        format!("fun up with n = if n then 1000000000000000 @ up (n - 1) else {last} in up 60000")
    };
    for (old, new, agree, words) in [
        ("lambda x. x", "lambda y. y", json!(true), "The results agree."),
        ("1 @ 2", "1 @ 3", json!(false), "differs from"),
        (&long(1), &long(2), json!(false), "differs from"),
        ("1 / 0", "1", Value::Null, "#1 fails at 1:1, but <expression> #2 gives a value."),
        ("1", "1 / 0", Value::Null, "were not compared"),
    ] {
        let table = between(old, new, &[]);
        assert_eq!(table["agree"], agree, "{new}");
        assert!(says(&table, words), "{}", table["explanation"]);
    }
}

#[test]
fn endless_results_are_compared_by_their_start() {
    let flags = ["--only=lazy", "--max-steps=50000"];
    assert!(says(&between(ENDLESS, ENDLESS, &flags), "--take"));
    let table = between(ENDLESS, ENDLESS, &[&flags[..], &["--take=5"]].concat());
    assert!(says(&table, "The results agree, as far as they are printed."), "{table}");
}

#[test]
fn an_error_is_placed_in_the_program_that_has_it() {
    let folder = tempfile::tempdir().unwrap();
    let script = "echo 1 >old.lp; echo '1 +' >new.lp; $SKINK compare --json old.lp new.lp";
    let run = shell(script, folder.path());
    let error = &serde_json::from_str::<Value>(&run.stdout).unwrap()["error"];
    assert_eq!((run.code, &error["file"]), (3, &json!("new.lp")));
    assert_eq!(skink(&["compare", "-e1", "-e2", "--arg-file=-"]).code, 2);
}

#[test]
fn names_stay_text_in_every_report() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["=a,\"b.lp", "<script>`.lp"] {
        fs::write(folder.path().join(name), "lambda n. n").unwrap();
    }
    for sweep in ["", "--sweep 1..4"] {
        let script = format!("$SKINK compare {UNTIMED} {sweep} *.lp -o r.html -o r.svg -o r.csv");
        shell(&script, folder.path()).success();
        let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
        for markup in [read("r.html"), read("r.svg")] {
            assert!(!markup.contains("<script") && markup.contains("script&"));
        }
        assert!(read("r.csv").contains("\"'=a,\"\"b.lp\",native,value,"));
    }
}
