//! `run --watch`

use crate::common::{Run, skink, skink_reading};

const FIB: &str = "fun fib with n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 3";
const WAYS: [&str; 6] =
    ["", "-O", "--basis ski", "--gc-stress", "--jit always", "-O --jit always --gc-stress"];

fn run(flags: &str, program: &str) -> Run {
    skink(&[&["run", "-e", program], &flags.split_whitespace().collect::<Vec<_>>()[..]].concat())
}

#[track_caller]
fn check(flags: &str, program: &str, value: &str, lines: &[&str]) {
    for way in WAYS {
        let run = run(&format!("{flags} {way}"), program);
        assert_eq!((run.success(), run.stderr.lines().collect()), (value, lines.to_vec()), "{way}");
    }
}

#[test]
fn each_call_is_a_line_as_it_returns() {
    let lines = ["    fib 1 = 1", "    fib 0 = 0", "  fib 2 = 1", "  fib 1 = 1", "fib 3 = 2"];
    for flags in ["", "-s lazy", "--memo fib", "-s name --memo fib"] {
        check(&format!("--watch fib {flags}"), FIB, "2", &lines);
    }
}

#[test]
fn local_functions_groups_and_functions_as_arguments_show_by_name() {
    let program = "fun twice with f, x = f (f x) and other with y = y in \
        (lambda k. let add = lambda a. a + k in twice add (0 - 5) @ twice (lambda z. z) Nil) 1";
    let lines = [
        "  add (-5) = -4",
        "  add (-4) = -3",
        "twice add (-5) = -3",
        "twice (lambda z. z) Nil = Nil",
    ];
    check("--watch twice --watch add", program, "-3 @ Nil", &lines);
    let program = "fun swap with p = $1 (p.2, p.1) in swap (1, true :: Nil)";
    let line = "swap (1, true :: Nil) = $1 (true :: Nil, 1)";
    check("-l lamp -s strict --watch swap", program, "$1 (true :: Nil, 1)", &[line]);
    check("-l lam --watch k", r"let k = \a b. a in \x. k x x", r"\x. x", &["k x x = x"]);
}

#[test]
fn watching_evaluates_nothing() {
    let program = "fun first with l, unused = !l in first (7 @ (1 / 0)) (1 / 0)";
    check("-s lazy --watch first", program, "7", &["first (7 @ _) _ = 7"]);
    check("-s name --watch first", program, "7", &["first _ _ = 7"]);
}

#[test]
fn a_line_keeps_its_result_however_deep_or_large_the_call() {
    let program = "fun up with n = if n then n @ up (n - 1) else Nil in \
        fun size with l = if isnil l then 0 else 1 + size (#l) in size (up 3000)";
    let watched = run("--watch size", program);
    let lines: Vec<_> = watched.stderr.lines().collect();
    assert_eq!((lines.len(), lines[0].trim()), (3001, "[3000] size Nil = 0"));
    assert!(lines[3000].starts_with("size (3000 @ 2999") && lines[3000].ends_with("…) = 3000"));
    assert!(lines.iter().all(|line| line.chars().count() <= 100));
    let cyclic = run("-s lazy --watch f", "fun f with l = !l in f (fix (lambda l. 1 @ l))");
    assert!(cyclic.stderr.starts_with("f (1 @ 1 @") && cyclic.stderr.ends_with("…) = 1\n"));
}

#[test]
fn the_lines_before_a_failure_are_kept_and_its_report_is_the_same() {
    let program = "fun down with n = if n then 12 / down (n - 1) else 0 in 1 + down 2";
    let (watched, plain) = (run("--watch down", program), run("", program));
    assert_eq!((watched.code, watched.stderr), (1, format!("    down 0 = 0\n{}", plain.stderr)));
    let spin = run("--watch spin --max-heap 4MiB", "fun spin with n = spin n in spin 0");
    assert_eq!(spin.code, 4, "{}", spin.stderr);
}

#[test]
fn standard_output_has_only_the_result() {
    assert!(run("--watch fib --json", FIB).success().starts_with(r#"{"value":"2","#));
    let up = "fun up with c = c - 32 in lambda l. up (!l) @ Nil";
    let filter = skink_reading(&["run", "--io", "bytes", "--watch", "up", "-e", up], b"a");
    assert_eq!((filter.success(), &*filter.stderr), ("A", "up 97 = 65\n"));
}

#[test]
fn what_cannot_be_watched_is_a_usage_error() {
    for (flags, reason) in [
        ("--watch fob", "`fob`"),
        ("--watch fib,fib", "one name"),
        ("--watch fib --engine subst", "--engine"),
    ] {
        let run = run(flags, FIB);
        assert!(run.code == 2 && run.stdout.is_empty() && run.stderr.contains(reason), "{flags}");
    }
}
