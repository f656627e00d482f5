//! Native code gives the results and the counts that bytecode gives, whenever it is compiled.

use std::cell::Cell;
use std::fs;

use proptest::prelude::*;
use skink_machine::Tiering;

use super::check;
use super::generate::{any_program, pure_program};
use super::machine::{Ending, run_prepared};
use super::optimizer::{options, programs};
use crate::api::Options;
use crate::diagnostic::ErrorKind;
use crate::runtime::native;
use crate::syntax::{self, Language, Store, Strategy as Evaluation};

const HAS_TIER: bool =
    cfg!(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64")));

/// Runs a program as bytecode, and again with each procedure compiled after so many calls. With a
/// few, a run passes between the tiers all the time, and many of its assumptions prove wrong.
fn in_both_tiers(language: Language, source: &str, options: &Options, calls: u32) -> Ending {
    let bytecode = run_prepared(language, source, options, false, |_| {});
    let native = run_prepared(language, source, options, false, |machine| {
        native::enable(machine, Tiering { calls, steps: 0, waits: true });
    });
    let counts = |Ending { statistics: it, .. }: &Ending| {
        (it.reductions, it.allocated_nodes, it.collections)
    };
    assert_eq!(native.value, bytecode.value, "after {calls} calls: {source}");
    assert_eq!(counts(&native), counts(&bytecode), "after {calls} calls: {source}");
    native
}

#[test]
fn generated_programs() {
    let others =
        (prop_oneof![any_program(), pure_program()], prop::sample::select(&Evaluation::ALL[..]));
    let inputs =
        (prop_oneof![programs(), others], 0..4_u32, prop::bool::weighted(0.2), any::<[bool; 2]>());
    let compiled = Cell::new(0);
    check(120, inputs, |((sample, strategy), calls, gc_stress, [normal, optimize]), tally| {
        let max_steps = Some(if gc_stress { 500 } else { 50_000 });
        let options = Options { gc_stress, normal, max_steps, ..options(strategy, optimize) };
        let ending = in_both_tiers(sample.language, &sample.source, &options, calls);
        compiled.update(|count| count + ending.statistics.native_functions);
        tally.of(Some(()));
        Ok(())
    });
    assert_eq!(compiled.get() > 0, HAS_TIER);
}

#[test]
fn the_cases() {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap();
    let files = files.map(|entry| entry.unwrap().path());
    let files = files.filter(|path| path.extension().is_some_and(|it| it == "jsonl"));
    let text: String = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    let mut run = 0;
    for line in text.lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let (name, source) = (case["lang"].as_str().unwrap(), case["source"].as_str().unwrap());
        let language = Language::ALL.into_iter().find(|it| it.name() == name).unwrap();
        let strategy = Evaluation::ALL.into_iter().find(|it| case["strategy"] == it.name());
        if syntax::parse(&Store::default(), source, language).is_ok() {
            let options = options(strategy.unwrap_or_default(), true);
            in_both_tiers(language, source, &Options { max_steps: Some(50_000), ..options }, 1);
            run += 1;
        }
    }
    assert!(run >= 250, "only {run} cases were run");
}

/// Calls `lambda x. BODY` on small integers until it is compiled, and then once on `last`.
fn after_warming(body: &str, last: &str) -> Result<String, ErrorKind> {
    let source = format!(
        "fun each with f, l = if isnil l then Nil else f (!l) @ each f (#l) in
         fun final with l = let !x = !l in if isnil #l then x else final (#l) in
         fun range with n, rest = if n = 0 then rest else n @ range (n - 1) rest in
         fun depth with n = if n = 0 then 0 else 1 + depth (n - 1) in
         fun hide with n, f = if n = 0 then f else hide (n - 1) f in
         final (each (hide 3 (lambda x. {body})) (range 20 (({last}) @ Nil)))"
    );
    let options = Options { max_heap: Some(64 << 20), ..options(Evaluation::Lazy, true) };
    let [first, second] = [0, 3].map(|calls| in_both_tiers(Language::Lp, &source, &options, calls));
    assert_eq!(second.statistics.native_functions > 0, HAS_TIER);
    assert_eq!(first.value, second.value);
    second.value.map_err(|error| error.kind)
}

#[test]
fn each_slow_path() {
    const LARGEST: &str = "2305843009213693951";
    let least = &format!("0 - {LARGEST} - 1");
    for (body, last, expected) in [
        // Results and operands that are too large for a word.
        ("x + 1", LARGEST, Ok("2305843009213693952")),
        ("x + x", LARGEST, Ok("4611686018427387902")),
        ("x - 1", least, Ok("-2305843009213693953")),
        ("0 - x", least, Ok("2305843009213693952")),
        ("x * 2", LARGEST, Ok("4611686018427387902")),
        ("x / (0 - 1)", least, Ok("2305843009213693952")),
        ("x % (0 - 1)", least, Ok("0")),
        ("if x < 5 then 1 else 2", "99999999999999999999", Ok("2")),
        ("if x then 1 else 2", "99999999999999999999", Ok("1")),
        // An operand that is a thunk, and a speculation that fails.
        ("x * 3", "depth 5", Ok("15")),
        ("hide 1 (x + 1)", "depth 5", Ok("6")),
        ("hide 1 (x + 1)", LARGEST, Ok("2305843009213693952")),
        // Too few arguments, and too many.
        ("hide 1 (hide 1 (lambda a, b. a - b) x) 1", "8", Ok("7")),
        ("hide 1 (lambda a. hide a (lambda b. a - b)) x 1", "8", Ok("7")),
        // More depth than the processor's stack has, and more nodes than the nursery.
        ("depth x", "300000", Ok("300000")),
        ("final (range x Nil)", "100000", Ok("1")),
        // Faults and limits.
        ("100 / x", "0", Err(ErrorKind::Runtime)),
        ("100 % x", "0", Err(ErrorKind::Runtime)),
        ("x + 1", "Nil", Err(ErrorKind::Runtime)),
        ("!(range x Nil)", "0", Err(ErrorKind::Runtime)),
        ("if isnil (if x then Nil else x) then 1 else 2", "0", Err(ErrorKind::Runtime)),
        ("hide 1 (if x then depth else x) 1", "0", Err(ErrorKind::Runtime)),
        ("fix (lambda y. if x then 1 else y + 1)", "0", Err(ErrorKind::Loop)),
        ("hide x 1", "0 - 1", Err(ErrorKind::StepLimit)),
    ] {
        assert_eq!(after_warming(body, last), expected.map(String::from), "{body} of {last}");
    }
}

#[test]
fn large_integers_and_every_kind_of_pair_meet_in_one_procedure() {
    let source = "
        let last = lambda r. ####r in
        fun sum with l = if isnil l then 0 else (if !l then !l * !l % 1000 + (!l < 9) else 1) + sum #l in
        fun grow with n, x, l = if n = 0 then l else grow (n - 1) (x * 3) (x @ (0 - x) @ n @ 0 @ l) in
        fun mixed with n = if n = 0 then Nil else n @ last (grow 1 n (grow 50 1 (mixed (n - 1)))) in
        sum (mixed 20)";
    for strategy in [Evaluation::Strict, Evaluation::Lazy] {
        let expected = run_prepared(Language::Lp, source, &options(strategy, false), false, |_| {});
        for (calls, gc_stress) in [(0, false), (3, false), (100, false), (3, true)] {
            let source = if gc_stress { &source.replace("mixed 20", "mixed 1") } else { source };
            let options = Options { gc_stress, ..options(strategy, true) };
            let ending = in_both_tiers(Language::Lp, source, &options, calls);
            assert!(ending.rows.contains(&5) && ending.value.is_ok());
            assert!(gc_stress || ending.value == expected.value);
        }
    }
}

#[test]
fn a_wrong_assumption_is_compiled_away() {
    let source = "
        fun hide with n, x = if n = 0 then x else hide (n - 1) x in
        fun items with n = if n = 0 then Nil else if n > 500 then n @ items (n - 1)
                           else hide 1 n @ items (n - 1) in
        fun sum with l = if isnil l then 0 else !l + sum (#l) in
        let l = items 1000 in sum l + isnil l";
    let ending = in_both_tiers(Language::Lp, source, &options(Evaluation::Lazy, true), 10);
    assert_eq!(ending.value.unwrap(), "500500");
    assert_eq!(ending.recompilations > 0, HAS_TIER);
    assert!(ending.recompilations < 10);
}
