//! What the diagnosis says of each kind of leak, and what it must not say.

use crate::common::skink;
use crate::{LISTS, largest, profile};

/// The state is put off by a selection, so its chain changes shape as it is evaluated.
pub const STATE: &str = "let bind = lambda m, k, s. let r = m s in k (!r) (#r) in
let modify = lambda f, s. 0 @ f s in
fun loop with n = if n then bind (modify (lambda s. s + n)) (lambda u. loop (n - 1)) else lambda s. s in
loop 1000 0";

const MACHINES: [&str; 2] = ["--basis=bulk", "-O"];

const CHAIN: &str = "a chain of thunks";
const RECURSION: &str = "a deep recursion";
const STREAM: &str = "a stream made by";
const ADVICE: &str = "--suggest";

#[track_caller]
fn assert_says(source: &str, flags: &[&str], said: &[&str], unsaid: &[&str]) {
    let diagnosis = profile(source, flags)["diagnosis"].to_string();
    for words in said {
        assert!(diagnosis.contains(words), "{flags:?} does not say {words:?}: {diagnosis}");
    }
    for words in unsaid {
        assert!(!diagnosis.contains(words), "{flags:?} says {words:?}: {diagnosis}");
    }
}

#[test]
fn a_counter_is_a_chain_of_its_accumulator_and_its_carries() {
    let source = include_str!("programs/counter.lat").replace("eight eight", "eight four");
    let said = [CHAIN, "`next (> n)`", "(bound to `acc`)", "with `!acc`"];
    assert_says(&source, &["-l", "lat"], &said, &[RECURSION, "tail call"]);
    // The optimiser forces the accumulator by itself, which leaves the carries.
    assert_says(&source, &["-l", "lat", "-O"], &said[..2], &[RECURSION, "`acc`"]);
}

#[test]
fn an_endless_stream_is_not_told_to_be_strict() {
    let source = include_str!("programs/stream.lp").replace("100000", "5000");
    let head = "whose head is held by the definition `naturals`";
    assert_says(&source, &["-s", "lazy"], &[head, "Forcing `#l` at 9:21"], &["--strategy"]);
    assert_says(&source, &["-s", "lazy", "-O"], &[STREAM, head], &["--strategy", RECURSION]);
}

#[test]
fn the_diagnosis_is_of_the_peak_even_if_a_level_heap_changes_its_contents() {
    let source = include_str!("programs/stream.lp").replace("100000", "20000");
    let diagnosis = profile(&source, &["-s", "lazy"])["diagnosis"].as_str().unwrap().to_owned();
    let (percent, cause) = diagnosis.split_once("% of the peak is ").unwrap();
    assert!(percent.parse::<u64>().unwrap() > 80 && cause.starts_with(STREAM), "{diagnosis}");
}

#[test]
fn a_chain_stays_a_chain_while_the_stack_unwinds_it() {
    let record = include_str!("programs/record.lp").replace("100000", "1000");
    // The optimiser leaves the state nothing to put off.
    for (source, way) in [(&*record, "-O"), (&record, "--basis=bulk"), (STATE, "--basis=bulk")] {
        assert_says(source, &["-s", "lazy", way], &[CHAIN, ADVICE], &[RECURSION]);
    }
}

#[test]
fn chains_that_are_too_many_to_name_are_counted() {
    let source = "fun f with x = if x then f (x - 1) else 0 in
fun go with n, a, b, c, d, e = if n = 0 then a @ b @ c @ d @ e
else go (n - 1) (f a) (f b) (f c) (f d) (f e) in go 500 0 0 0 0 0";
    for way in MACHINES {
        assert_says(source, &["-s", "lazy", way], &[CHAIN, " and 2 more"], &["another chain"]);
    }
}

#[test]
fn a_chain_is_found_in_every_language() {
    let flips = "let not = \\b. if b then false else true in
let twice = \\f. \\x. f (f x) in twice twice twice (twice twice twice (twice twice not)) true";
    let pure = r"let 2 = \f x. f (f x); 256 = \f. 2 (2 2) (2 2 2 f) ; no = \p. p (\a b. b) (\a b. a);
loop = \l acc. l (\t. loop t (no acc)) acc in loop (256 (2 2 (\t c n. c t)) (\c n. n)) (\a b. a)";
    let pair = "fix (λgo. λn. λa. if (n = 0) (cons a nil) (go (n - 1) (if (n = 7000) (head nil) (a + n)))) 1000 0";
    for (language, source) in [("ombra", flips), ("lam", pure), ("ulc", pair)] {
        for way in MACHINES {
            assert_says(source, &["-l", language, "-s", "lazy", way], &[CHAIN], &[RECURSION]);
        }
    }
    assert_says(pure, &["-l", "lam"], &["(bound to `acc`)"], &[ADVICE]);
}

#[test]
fn a_deep_recursion_is_no_chain_even_if_it_goes_through_thunks() {
    for recursion in [
        "fun sum with l = if isnil l then 0 else !l + sum (#l) in sum (upto 1 2000)",
        "fun len with l = if isnil l then 0 else let r = len (#l) in r + 1 in len (upto 1 2000)",
        "fun foldr with f, l = if isnil l then 0 else f (!l) (foldr f (#l)) in
foldr (lambda a, b. a + b) (upto 1 2000)",
        // The thunks that this consumes are side by side, and none holds another.
        "fun map with l = if isnil l then Nil else (!l * !l) @ map (#l) in
fun sum with l = if isnil l then 0 else !l + sum (#l) in
fun walk with l = if isnil l then 0 else walk (#l) in
let f = lambda xs. walk xs + sum xs in f (map (upto 1 2000))",
    ] {
        for way in MACHINES {
            assert_says(
                &format!("{LISTS}{recursion}"),
                &["-s", "lazy", way],
                &[],
                &[CHAIN, "Forcing"],
            );
        }
    }
    let source = format!(
        "{LISTS}fun sum with l = if isnil l then 0 else !l + sum (#l) in sum (upto 1 2000)"
    );
    for way in MACHINES {
        assert_says(&source, &["-s", "lazy", way], &[RECURSION], &[ADVICE]);
    }
}

#[test]
fn the_holder_of_a_stream_is_named_with_or_without_pairs() {
    let source = format!("{LISTS}fun f with xs = last xs + last xs in f (upto 1 2000)");
    let pure = r"let 2 = \f x. f (f x); no = \a b. b; cons = \h t z. z h t;
last = \l d. l (\h t u. last t h) d; both = \xs. last xs no (last xs no) no
in both (2 2 2 (2 (2 2) (cons (\a b. a))) no)";
    for way in MACHINES {
        assert_says(&source, &["-s", "lazy", way], &[STREAM, "held by `xs` in `f`"], &[CHAIN]);
        let pure = pure.replace("2 (2 2) (cons", "2 2 2 (2 2 (cons").replace(")) no)", "))) no)");
        assert_says(&pure, &["-l", "lam", way], &[STREAM, "held by `xs` in `both`"], &[CHAIN]);
    }
}

#[test]
fn a_closure_is_named_with_what_it_captures() {
    let source =
        include_str!("programs/closure.lp").replace("400", "40").replace("200000", "20000");
    for way in MACHINES {
        let said = ["`table` in `handler`, which the lambda at 6:3 captures"];
        assert_says(&source, &[way], &said, &[CHAIN, STREAM, ADVICE]);
        assert_eq!(largest(&profile(&source, &[way, "--by=retainer"])).0, "handler:6:3:table");
    }
}

#[test]
fn closures_that_hold_one_another_are_no_chain_of_thunks() {
    let source = "let update = lambda env, k, v. lambda q. if q = k then v else env q in
fun loop with n, env = if n = 0 then env 1 else loop (n - 1) (update env KEY (env 1 + 1)) in
loop 1000 (lambda q. 0)";
    // The optimiser inlines `update`. The closure has two captures or three.
    for key in ["1", "(n % 2)"] {
        for way in MACHINES {
            let said = ["closures made by", "`env` in"];
            assert_says(&source.replace("KEY", key), &[way], &said, &["unevaluated", ADVICE]);
        }
    }
}

#[test]
fn a_history_is_blamed_on_the_variable_that_carries_it() {
    let source = include_str!("programs/history.lp").replace("5000", "300");
    for way in MACHINES {
        assert_says(&source, &[way], &["held by `w` in `simulate`"], &["waiting", CHAIN, ADVICE]);
    }
}

#[test]
fn a_thunk_is_named_with_what_it_needs() {
    let source = format!(
        "{LISTS}let third = lambda i. let xs = upto i (i + 300) in if last xs then nth 3 xs @ Nil else Nil in
fun all with n, l = if n then (let s = third n in if isnil s then l else all (n - 1) (s @ l)) else l in
all 50 Nil"
    );
    for way in MACHINES {
        let said = ["`xs` in `third`, which the unevaluated `nth 3 xs` at 4:68 needs", ADVICE];
        assert_says(&source, &["-s", "lazy", way], &said, &[CHAIN]);
    }
}

#[test]
fn data_that_is_in_use_gets_no_advice() {
    let source = "fun build with d = if d then build (d - 1) @ build (d - 1) else Nil in
fun size with t = if isnil t then 0 else size (!t) + size (#t) + 1 in
fun twice with tree = size tree + size tree in twice (build 12)";
    for way in MACHINES {
        let said = ["evaluated data made by `build (d - 1) @ build (d - 1)`", "`tree` in `twice`"];
        assert_says(source, &[way], &said, &[CHAIN, RECURSION, STREAM, ADVICE]);
    }
}

#[test]
fn a_list_that_waits_to_be_mapped_is_blamed_on_the_variable_that_shares_it() {
    let source = include_str!("programs/variance.lp").replace("100000", "5000");
    for way in MACHINES {
        assert_says(
            &source,
            &["-s", "lazy", way],
            &["held by `xs` in `variance`"],
            &["`l` in `map`"],
        );
    }
}

#[test]
fn each_figure_of_a_sentence_is_in_a_table() {
    let figure = regex::Regex::new(r"\d+%|[\d.]+ [KM]iB").unwrap();
    for (source, strategy) in [
        (include_str!("programs/shares.lp"), "strict"),
        (include_str!("programs/statistics.lp"), "lazy"),
        (include_str!("../../examples/average.lp"), "lazy"),
    ] {
        let run = skink(&["profile", "-s", strategy, "-e", source]);
        let (tables, sentences) = run.success().rsplit_once("\n\n").unwrap();
        let (_, causes) = tables.rsplit_once("\ncause ").unwrap();
        let figures: Vec<_> =
            figure.find_iter(sentences).map(|it| format!(" {} ", it.as_str())).collect();
        assert!(
            !figures.is_empty() && figures.iter().all(|it| causes.contains(it)),
            "{}",
            run.stdout
        );
    }
}

#[test]
fn a_record_is_one_row_for_people_and_a_site_for_each_pair_in_json() {
    let source = include_str!("programs/shares.lp").replace("20000", "2000");
    let run = skink(&["profile", "-e", &source]);
    let rows: Vec<_> = run.success().lines().filter(|line| line.starts_with("make:")).collect();
    assert!(rows.len() == 2 && rows[0].contains(" 79% "), "{rows:?}");
    assert!(
        run.stdout.contains("made by `n @ n @ n @ n @ Nil` at 1:47 and `(n @"),
        "{}",
        run.stdout
    );
    assert!(profile(&source, &[])["allocated"]["make:1:55"].as_u64() >= Some(2000));
}

#[test]
fn the_diagnosis_is_the_same_whatever_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let (source, page) = (include_str!("programs/statistics.lp"), folder.path().join("a.html"));
    let diagnosis = |flag: &str| profile(source, &["-s", "lazy", flag])["diagnosis"].clone();
    assert_eq!(diagnosis("--by=site"), diagnosis(&format!("--output={}", page.display())));
    assert_eq!(diagnosis("--by=site"), diagnosis("--by=retainer"));
}
