//! `profile` and `compare` on normal forms, arguments, streams and the pure languages.

use serde_json::Value;

use crate::common::{skink, skink_reading};

/// `\f. \x. f (f x)`, and then the same in Tromp's code.
const TWO: [(&str, &str); 2] = [("lam", r"\f x. f (f x)"), ("blc", "0000011100111010")];

#[test]
fn a_normal_form_of_a_program_and_its_argument_is_profiled_as_it_is_run() {
    let lp = ("lp", "lambda f, x. f (f x)");
    for (language, two) in TWO.into_iter().chain([lp]) {
        for way in ["--basis=bulk", "--basis=ski", "-O"] {
            let flags = ["--normal", "-l", language, way, "-e", two, "--arg", two];
            let run = |command: &[&str]| skink(&[command, &flags].concat());
            let four = run(&["run"]).success().to_owned();
            assert_eq!(four.matches('(').count(), 3, "{four}");
            assert!(run(&["profile"]).success().contains(&format!("\nresult       {four}\n")));
            let comparison: Value =
                serde_json::from_str(run(&["compare", "--json", crate::common::UNTIMED]).success())
                    .unwrap();
            for row in comparison["strategies"].as_array().unwrap() {
                assert_eq!(row["value"], *four, "{language} {way}");
            }
        }
    }
}

#[test]
fn only_lazy_and_name_reach_a_normal_form_past_an_endless_argument() {
    let source = r"\y. (\x. y) ((\x. x x) (\x. x x))";
    let run = skink(&["compare", "--json", "--max-steps=5000", "-l", "lam", "-e", source]);
    let comparison: Value = serde_json::from_str(run.success()).unwrap();
    let rows = comparison["strategies"].as_array().unwrap();
    assert_eq!(Vec::from_iter(rows.iter().map(|it| &it["outcome"])), ["limit", "value", "value"]);
}

#[test]
fn a_filter_keeps_standard_output_and_its_profile_goes_to_standard_error() {
    for (language, identity) in [("lam", r"\x. x"), ("blc", "0010"), ("lp", "lambda x. x")] {
        let arguments = ["profile", "--io", "bytes", "-l", language, "-e", identity];
        let run = skink_reading(&arguments, b"skink");
        assert_eq!(run.success(), "skink");
        assert!(run.stderr.contains("\nresult       5 bytes of output\n"), "{}", run.stderr);
    }
}
