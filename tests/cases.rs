//! Runs every program in `cases/` through the command line, in every way that must give its answer.

mod common;

use common::{Run, skink_reading};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    lang: String,
    source: String,
    strategy: Option<String>,
    #[serde(default)]
    flags: Vec<String>,
    /// It needs memo tables, which the reference engines lack.
    #[serde(default)]
    machine_only: bool,
    stdin: Option<String>,
    prints: Option<String>,
    term: Option<String>,
    /// The term under `-O`, which may have evaluated more of what a function captures.
    optimized_term: Option<String>,
    exit: Option<i32>,
    says: Option<String>,
    r#type: Option<String>,
    calls: Option<u64>,
    operations: Option<u64>,
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "jsonl") {
            let text = std::fs::read_to_string(path).unwrap();
            cases.extend(text.lines().map(|line| serde_json::from_str::<Case>(line).expect(line)));
        }
    }
    assert!(cases.len() >= 290);
    cases
}

impl Case {
    fn command(&self, command: &str, more: &[&str]) -> Run {
        let arguments = [&[command, "--lang", &self.lang, "-e", &self.source], more].concat();
        skink_reading(&arguments, self.stdin.as_deref().unwrap_or_default().as_bytes())
    }

    fn check_run(&self, way: &[&str]) {
        let strategy = ["--strategy", self.strategy.as_deref().unwrap_or("native")];
        let flags: Vec<&str> = self.flags.iter().map(String::as_str).collect();
        let run = self.command("run", &[&strategy[..], &flags, way].concat());
        let context = format!("{} {strategy:?} {way:?}\n{}", self.source, run.stderr);
        let is_stream = flags.contains(&"--io") || flags.contains(&"bytes");
        if is_stream && way.contains(&"--engine") {
            return assert_eq!(run.code, 2, "only the machine has streams: {context}");
        }
        let optimized = self.optimized_term.as_ref().filter(|_| way.contains(&"-O"));
        if let Some(expected) = optimized.or(self.prints.as_ref()).or(self.term.as_ref()) {
            let end = if is_stream { "" } else { "\n" };
            assert_eq!((run.code, run.stdout), (0, format!("{expected}{end}")), "{context}");
            return;
        }
        // A reference engine may take a loop for a long run.
        let is_loop = self.says.as_deref() == Some("loop");
        if !(is_loop && way.contains(&"--engine") && run.code == 4) {
            assert_eq!(Some(run.code), self.exit, "{context}");
            assert!(run.stderr.contains(self.says.as_deref().unwrap_or("error")), "{context}");
        }
    }
}

/// Holds `compare`'s row for each case's strategy to the case's calls and operations.
fn check_counts(way: &[&str]) {
    let counted: Vec<_> = cases().into_iter().filter(|case| case.calls.is_some()).collect();
    assert!(counted.len() >= 20);
    for case in counted {
        let flags: Vec<&str> = case.flags.iter().map(String::as_str).collect();
        let run =
            case.command("compare", &[&["--json", "--max-steps=20000"], &flags[..], way].concat());
        let table: serde_json::Value = serde_json::from_str(run.success()).unwrap();
        let mut rows = table["strategies"].as_array().unwrap().iter();
        let row = rows.find(|row| row["strategy"].as_str() == case.strategy.as_deref()).unwrap();
        let found = (row["value"].as_str(), row["calls"].as_u64(), row["operations"].as_u64());
        let expected = (case.prints.as_deref(), case.calls, case.operations);
        assert_eq!(found, expected, "{} {:?} {way:?}", case.source, case.strategy);
    }
}

fn check_all(way: &[&str]) {
    let applies =
        |case: &&Case| case.r#type.is_none() && !(case.machine_only && way.contains(&"--engine"));
    cases().iter().filter(applies).for_each(|case| case.check_run(way));
}

macro_rules! ways {
    ($($name:ident: $($flag:literal)*;)*) => {
        $(#[test] fn $name() { check_all(&[$($flag),*]); })*
    };
}

ways! {
    bulk: "--basis" "bulk";
    turner: "--basis" "turner";
    ski: "--basis" "ski";
    bytecode: "-O" "--jit=never";
    native: "-O" "--jit=always";
    bulk_under_gc_stress: "--gc-stress";
    turner_under_gc_stress: "--basis" "turner" "--gc-stress";
    ski_under_gc_stress: "--basis" "ski" "--gc-stress";
    bytecode_under_gc_stress: "-O" "--jit=never" "--gc-stress";
    native_under_gc_stress: "-O" "--jit=always" "--gc-stress";
    substitution: "--engine" "subst" "--max-heap" "64MiB";
    closures: "--engine" "closure" "--max-heap" "64MiB";
}

#[test]
fn types() {
    for case in cases() {
        if let Some(expected) = &case.r#type {
            assert_eq!(case.command("check", &[]).success(), *expected, "{}", case.source);
        }
    }
}

#[test]
fn calls_and_operations() {
    for way in ["--basis=bulk", "--basis=turner", "--basis=ski", "-O"] {
        check_counts(&[way]);
        check_counts(&[way, "--gc-stress"]);
    }
}
