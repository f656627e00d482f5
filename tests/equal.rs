//! `skink equal`: its verdicts, and what one bad answer leaves of the others.

mod common;

use common::skink;
use serde_json::{Value, json};

/// The exit code, and the verdict on each program but the first.
fn verdicts(flags: &[&str], programs: &[&str]) -> (i32, Value) {
    let mut arguments = [&["equal", "--json"], flags].concat();
    arguments.extend(programs.iter().flat_map(|text| ["-e", text]));
    let run = skink(&arguments);
    let report: Value = serde_json::from_str(&run.stdout).expect(&run.stderr);
    (run.code, report["results"].as_array().unwrap().iter().map(|it| it["equal"].clone()).collect())
}

const WAYS: [&[&str]; 6] = [
    &[],
    &["-O"],
    &["-O", "--jit=always"],
    &["--gc-stress"],
    &["--engine=subst"],
    &["--engine=closure"],
];

#[test]
fn a_bad_answer_does_not_stop_the_others() {
    let programs = [
        "lambda n. n * 2",
        "fun spin with n = spin n in spin",
        "lambda n. (",
        "lambda n. n / 0",
        "lambda n. n + 1",
        "lambda n. n + n",
    ];
    for way in WAYS {
        let flags = [way, &["--arg=4", "--max-steps=2000"]].concat();
        assert_eq!(verdicts(&flags, &programs), (5, json!([null, null, null, false, true])));
    }
    assert_eq!(verdicts(&[], &["1 / 0", "1"]), (1, json!([])));
    assert_eq!(verdicts(&[], &["(", "1"]), (3, json!([])));
}

#[test]
fn shared_and_cyclic_data_take_the_time_of_their_graphs() {
    let full = |leaf| {
        format!(
            "fun full with d = if d then (let h = full (d - 1) in h @ h) else {leaf} in full 200"
        )
    };
    let cycles = [
        "fix (lambda l. 1 @ 1 @ l)",
        "1 @ fix (lambda l. 1 @ 1 @ 1 @ l)",
        "fix (lambda l. 1 @ 1 @ 2 @ l)",
    ];
    for way in WAYS {
        let flags = [way, &["--strategy=lazy", "--max-steps=20000"]].concat();
        assert_eq!(
            verdicts(&flags, &[&full("2"), &full("1 + 1"), &full("3")]).1,
            json!([true, false])
        );
        assert_eq!(verdicts(&flags, &cycles).1, json!([true, false]));
    }
    let from = |step| format!("fun from with n = n @ from (n + {step}) in from 0");
    let endless = [&*from("1"), &from("1 + n / 50"), &from("2 - 1")];
    assert_eq!(verdicts(&["--strategy=lazy", "--max-steps=9000"], &endless[..2]).1, json!([false]));
    assert_eq!(verdicts(&["--strategy=lazy", "--take=40"], &endless), (0, json!([true, true])));
}

#[test]
fn functions_are_equal_as_they_print_or_else_by_their_normal_forms() {
    let programs = [
        "(lambda n. n + 1) @ (lambda f, x. f x)",
        "(lambda m. m + 1) @ (lambda g. (lambda h, y. h y) g)",
        "(lambda n. n + 1) @ (lambda f, x. x f)",
        "(lambda n. 1 + n) @ (lambda f, x. f x)",
        "(lambda n. n + 1) @ 0",
    ];
    for way in WAYS {
        assert_eq!(verdicts(way, &programs), (5, json!([true, false, null, false])), "{way:?}");
    }
    let data =
        ["($1 (), 2 :: Nil)", "($1 (), 1 + 1 :: Nil)", "($2 (), 2 :: Nil)", "$1 () :: 2 :: Nil"];
    assert_eq!(verdicts(&["--lang=lamp"], &data).1, json!([true, false, false]));
}

#[test]
fn eta_goes_both_ways_and_inside() {
    let programs = [
        r"\f. f a (\x. g x)",
        r"\f y. f a g y",
        r"\f y z. f a g (\w. y w) z",
        r"\f y z. f a g z y",
        r"\f y. f a g",
    ];
    for way in WAYS {
        assert_eq!(
            verdicts(&[way, &["--lang=lam", "--eta"]].concat(), &programs).1,
            json!([true, true, false, false])
        );
    }
    assert_eq!(verdicts(&["--lang=lam"], &programs[..2]).1, json!([false]));
}

#[test]
fn long_numerals_differ_at_the_right_place() {
    let run = skink(&[
        "equal",
        "--lang=lam",
        "--numerals",
        "--max-heap=1MiB",
        "-e",
        "100000",
        "-e",
        "5 10",
        "-e",
        "99990",
        "-e",
        "100001",
    ]);
    let expected = "<expression>: equal\n\
        <expression>: differs at body × 2, argument 1 × 99990: `x2`, not `x1 …`\n\
        <expression>: differs at body × 2, argument 1 × 100000: `x1 …`, not `x2`\n";
    assert_eq!((run.code, &*run.stdout), (5, expected));
}
