//! The heap limit bounds the memory of the whole process.

#![cfg(target_os = "linux")]

mod common;

use std::fs::{self, File};
use std::process::Command;

use common::{Run, SKINK, shell};
use wait4::Wait4;

const MIB: u64 = 1 << 20;
const ENGINES: [&[&str]; 2] = [&[], &["-O"]];

/// Each of the first three builds one kind of data, and drops it.
const PRELUDE: &str = "
    fun nodes with n, a = if n then nodes (n - 1) (n @ a) else isnil a in
    fun digits with n, x, a = if n then digits (n - 1) (x + 1) (x @ a) else isnil a in
    fun frames with n = if n then n - frames (n - 1) else 0 in
    fun square with k, x = if k then square (k - 1) (x * x) else x in
    let large = square 12 3 in
";

/// Runs a program under a limit, checks the bound, and gives the exit code.
#[track_caller]
fn run_within(limit: u64, flags: &[&str], body: &str) -> i32 {
    within(limit, &[&["run"], flags].concat(), body).code
}

/// The same for any command, with what it prints.
#[track_caller]
fn within(limit: u64, arguments: &[&str], body: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let [program, stdout, stderr] = ["program.lp", "out", "err"].map(|it| folder.path().join(it));
    fs::write(&program, format!("{PRELUDE} {body}")).unwrap();
    let mut command = Command::new(SKINK);
    command.args(arguments).args(["--max-heap", &limit.to_string()]).arg(program);
    command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
    let usage = command.spawn().unwrap().wait4().unwrap();
    let (peak, bound) = (usage.rusage.maxrss, limit * 115 / 100 + 32 * MIB);
    assert!(peak <= bound, "{peak} bytes, over {bound}: {arguments:?} {body:.300}");
    let [stdout, stderr] = [stdout, stderr].map(|it| fs::read_to_string(it).unwrap());
    Run { code: usage.status.code().expect("a signal is always a bug"), stdout, stderr }
}

#[test]
fn memory_passes_from_each_kind_of_data_to_each_other() {
    // Each takes about three quarters of the limit.
    for (flags, depth) in ENGINES.into_iter().zip([2_500_000, 4_000_000]) {
        let frames = &*format!("frames {depth}");
        let (nodes, digits) = ("nodes 4000000 Nil", "digits 95000 large Nil");
        let phases = [nodes, frames, digits, nodes, digits, frames, nodes].join(" + ");
        assert_eq!(run_within(128 * MIB, flags, &phases), 0, "garbage ended the run: {flags:?}");
    }
}

#[test]
fn each_kind_of_data_meets_the_limit_after_another_is_dropped() {
    let programs = [
        "nodes 9000000 Nil + digits 200000 large Nil + frames (0 - 1)",
        "frames 5000000 + nodes (0 - 1) Nil",
        "nodes 9000000 Nil + digits (0 - 1) large Nil",
    ];
    for flags in ENGINES {
        for program in programs {
            assert_eq!(run_within(256 * MIB, flags, program), 4, "{flags:?} {program}");
        }
    }
}

#[test]
fn a_recursion_that_builds_as_it_returns() {
    let program =
        "fun f with n = if n then f (n - 1) @ n @ n @ n @ n else Nil in isnil (f 4000000)";
    for flags in ENGINES {
        assert_eq!(run_within(128 * MIB, flags, program), 4, "{flags:?}");
    }
}

#[test]
fn data_that_leaves_the_collector_much_to_come_back_to() {
    let program = "fun f with n, a = f (n + 1) (a @ (n @ n)) in f 0 Nil";
    assert_eq!(run_within(1024 * MIB, &["-O"], program), 4);
}

#[test]
fn a_cap_on_the_address_space_is_exit_4() {
    // The second limit is more nodes than a slotmap can index.
    for limit in ["300MiB", "1TB"] {
        for flags in ENGINES.map(|flags| flags.join(" ")) {
            for body in ["nodes (0 - 1) Nil", "frames (0 - 1)", "digits (0 - 1) large Nil"] {
                let script = format!(
                    "ulimit -v 500000; $SKINK run {flags} --max-heap {limit} -e '{PRELUDE} {body}'"
                );
                let run = shell(&script, &std::env::temp_dir());
                assert_eq!(run.code, 4, "{limit} {flags} {body}: {}", run.stderr);
            }
        }
    }
}

#[test]
fn large_integers_are_worked_on_in_the_room_that_is_left() {
    // `a` takes 4.5 MiB. With all the room that it can use, the product takes 70 MiB.
    let a = "let a = square 22 511 in";
    let checks = "let p = a * (a + 1) in (p / a - a) @ ((p + 5) % a) @ (p % 1000 - a % 1000 * (a % 1000 + 1) % 1000)";
    let run = within(40 * MIB, &["run", "-O"], &format!("{a} {checks}"));
    assert_eq!(run.success(), "1 @ 5 @ 0");
    assert_eq!(run_within(12 * MIB, &[], "square 40 511"), 4);
    let after_garbage = format!("{a} nodes 1300000 Nil + (a * (a + 1) > 0)");
    assert_eq!(within(40 * MIB, &["run"], &after_garbage).success(), "1");
    assert_eq!(run_within(16 * MIB, &["--engine=closure"], "square 40 511"), 4);
    assert_eq!(within(16 * MIB, &["trace", "--max-steps=100000"], "square 40 511").code, 4);
}

#[test]
fn digits_are_printed_in_the_room_that_is_left() {
    // Ten to the power 2^23 takes 3.3 MiB.
    let digits = format!("1{}", "0".repeat(1 << 23));
    let a = "let a = square 23 10 in";
    assert!(within(16 * MIB, &["run"], &format!("{a} a")).success() == digits);
    let function = within(20 * MIB, &["run"], &format!("{a} lambda x. a"));
    assert!(function.success().strip_prefix("lambda x. ") == Some(&digits));
    assert_eq!(run_within(12 * MIB, &["--json"], &format!("{a} a")), 4);
    let stuck = within(16 * MIB, &["run"], &format!("{a} !a"));
    assert!(stuck.stderr.contains("<an integer of 27866353 bits>"), "{}", stuck.stderr);
}

#[test]
fn memo_tables_keep_to_the_bound() {
    let numbers =
        "let memo f = lambda n. n - 1 in fun go with n = if n then go (f n) else 0 in go 3000000";
    let pairs = "let memo f = lambda p. (!p - 1) @ Nil in let start = 3000000 @ Nil in
        fun go with p = if !p then go (f p) else !start in go start";
    for body in [numbers, pairs] {
        assert_eq!(run_within(64 * MIB, &["-O"], body), 0);
    }
}

#[test]
fn a_profile_keeps_to_the_bound() {
    let left_nested = "fun f with n, !l = if n then f (n - 1) (l @ n) else l in f 400000 Nil";
    let run = within(16 * MIB, &["profile"], left_nested);
    assert!(run.success().contains("400,000 pairs as a graph, 400,000 as a tree"));
    let shared =
        "let p = 1 @ 2 in fun f with n, l = if n then f (n - 1) (l @ p) else l in f 200000 Nil";
    let run = within(16 * MIB, &["profile"], shared);
    assert!(run.success().contains("200,001 pairs as a graph, too many to count as a tree"));
    let comb = "fun f with n, a = f (n + 1) (a @ (n @ n)) in f 0 Nil";
    let run = within(16 * MIB, &["profile"], comb);
    assert!(run.code == 4 && run.stdout.contains("peak"), "{}", run.stderr);
}

/// A function with so many variables live over each of four times as many calls.
fn wide_function(name: &str, width: usize) -> String {
    let mut text = format!("fun {name} with n, z = if n then\n");
    text.extend((0..width).map(|at| format!("let a0_{at} = g (n + {at}) in\n")));
    for (row, at) in (0..3).flat_map(|row| (0..width).map(move |at| (row, at))) {
        let next = (at + 1) % width;
        text += &format!("let a{}_{at} = g (a{row}_{at} + a{row}_{next}) in\n", row + 1);
    }
    let total: Vec<_> = (0..width).map(|at| format!("a3_{at}")).collect();
    text + &format!("{name} (n - 1) (({} + z) % 1009) else z in\n", total.join(" + "))
}

#[test]
fn compiling_to_native_code_keeps_to_the_bound() {
    let g = "fun g with x = if x < 0 then g (x + 1) + g (x + 2) else x % 1000 in";
    for width in [10, 25, 60, 230] {
        let program = format!("{g} {} f 3 0", wide_function("f", width));
        let [native, bytecode] = ["--jit=always", "--jit=never"]
            .map(|jit| within(16 * MIB, &["run", "-O", jit], &program));
        assert_eq!(native.success(), bytecode.success());
    }
}

#[test]
fn a_session_and_a_report_outlive_a_cap_on_the_address_space() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("prelude.lp"), PRELUDE).unwrap();
    let capped = |command: String| {
        shell(&format!("ulimit -v 100000; {command} --max-heap 1GiB"), folder.path())
    };
    for body in ["nodes (0 - 1) Nil", "frames (0 - 1)", "digits (0 - 1) (square 6 3) Nil"] {
        let session =
            capped(format!("printf ':load prelude.lp\\n{body}\\nframes 9\\n' | $SKINK repl"));
        assert!(session.stderr.contains("out of memory"), "{body}: {}", session.stderr);
        assert_eq!(session.stdout.lines().last(), Some("5"), "{body}");
    }
    let profile = capped(format!("$SKINK profile -o report.json -e '{PRELUDE} nodes (0 - 1) Nil'"));
    assert_eq!(profile.code, 4, "{}", profile.stderr);
    assert!(take_report(folder.path())["peak"]["bytes"].as_u64() > Some(MIB));
}

fn take_report(folder: &std::path::Path) -> serde_json::Value {
    let path = folder.join("report.json");
    let report = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    fs::remove_file(path).unwrap();
    report
}

/// Runs a command again and again, refusing each allocation that may fail in turn, until it has no
/// more. `check` sees every run. Gives how many ran out of memory.
#[cfg(debug_assertions)]
fn refuse_each_allocation(command: &str, folder: &std::path::Path, check: impl Fn(&Run)) -> usize {
    let mut failures = 0;
    for number in 0.. {
        let mut run = shell(&format!("export SKINK_REFUSE_ALLOCATION={number}; {command}"), folder);
        let was_refused = run.stderr.contains("refused an allocation");
        failures += usize::from(run.stderr.contains("out of memory"));
        run.stderr += &format!("when refusing allocation {number}");
        check(&run);
        if !was_refused {
            break;
        }
    }
    failures
}

#[test]
#[cfg(debug_assertions)]
fn each_allocation_that_may_fail_leaves_the_session_its_definitions() {
    let folder = tempfile::tempdir().unwrap();
    // It grows the nodes, the stack and the digits, and multiplies and prints a large integer.
    let work = "nodes 60000 Nil + frames 200000 + digits 3000 large Nil + (square 19 511 > 0)";
    let session = format!("{PRELUDE}\n{work}\nframes 9\n").replace(" in\n", "\n");
    fs::write(folder.path().join("session"), session).unwrap();
    for flags in ["", "-O"] {
        let failures = refuse_each_allocation(
            &format!("$SKINK repl {flags} < session"),
            folder.path(),
            |run| {
                let whole =
                    if run.stderr.contains("out of memory") { "5\n" } else { "100001\n5\n" };
                assert_eq!(run.stdout, whole, "{}", run.stderr);
            },
        );
        assert!(failures >= 10, "{failures}");
    }
}

#[test]
#[cfg(debug_assertions)]
fn each_allocation_that_may_fail_leaves_a_profile_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let comb = "fun f with n, a = if n then f (n - 1) (a @ (n @ n)) else a in f 6000 Nil";
    let command = format!("$SKINK profile -o report.json -e '{comb}'");
    let failures = refuse_each_allocation(&command, folder.path(), |run| {
        let sharing = &take_report(folder.path())["sharing"];
        let has_failed = run.stderr.contains("out of memory");
        assert_eq!(run.code, if has_failed { 4 } else { 0 }, "{}", run.stderr);
        assert!(has_failed || sharing["tree_pairs"] == "12000", "{sharing} {}", run.stderr);
    });
    assert!(failures >= 5, "{failures}");
}
