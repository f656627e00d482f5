//! `skink compare`. Its counts are held to the cases in `cases.rs`.

#[path = "../browser/mod.rs"]
mod browser;
#[path = "../common/mod.rs"]
mod common;
#[path = "../golden/mod.rs"]
mod golden;
mod programs;
mod sweep;

use std::fs;

use std::path::{Path, PathBuf};

use browser::in_browser;
use common::{UNTIMED, skink};
use golden::check_transcript;

#[cfg(unix)]
use nix::sys::signal::Signal;
use serde_json::{Value, json};

const ENDLESS: &str = "fun from with n = n @ from (n + 1) in from 0";
const LEAK: &str =
    "fun sum with n, total = if n = 0 then total else sum (n - 1) (total + n) in sum 400 0";

/// Keeps the table's source-level columns. The rest change whenever the machine is tuned.
fn source_level(output: &str) -> String {
    let Some((table, rest)) = output.split_once("\n\n") else { return output.into() };
    let end = table.find("  reductions").unwrap();
    table.lines().map(|line| format!("{}  …\n", &line[..end])).collect::<String>() + "\n" + rest
}

#[test]
fn tables_are_as_recorded() {
    let runs = [
        ("", "1 + 2"),
        ("", "(lambda v. 0) (1 / 0)"),
        ("-O", "let v = !Nil in 5"),
        ("", "!(1 @ #Nil)"),
        ("", "fun bad with n = n / 0 in (lambda v. 0) (bad 1)"),
        ("", "(lambda a, b. a + a) (2 * 3) (4 * 5)"),
        ("", "1 @ (1 / 0) @ Nil"),
        ("", "(lambda a, b. b + a) (!Nil) (#Nil)"),
        ("--take 4", "fix (lambda ones. 1 @ ones)"),
        ("-l ulc", "(λx. cons x x) (1 + 1)"),
        ("-l ombra", "(λx. true) y"),
        ("", "1 +"),
        ("--json", "1 +"),
        ("--typed", "1 + Nil"),
        ("-o curves.dot", "1"),
        ("--only lazy", "(lambda v. 0) (1 / 0)"),
        ("--only name,strict", "(lambda a, b. a + a) (2 * 3) (4 * 5)"),
        ("--only native,lazy", "(lambda v. 0) (1 / 0)"),
        ("--only eager", "1"),
    ];
    check_transcript("compare", &runs, source_level);
}

fn compare(flags: &[&str], program: &str) -> Value {
    let has_limit =
        flags.iter().any(|it| it.starts_with("--max-steps") || it.starts_with("--timeout"));
    let limit: &[_] = if has_limit { &[] } else { &[UNTIMED] };
    let run = skink(&[&["compare", "--json", "-e", program], limit, flags].concat());
    serde_json::from_str(run.success()).unwrap()
}

fn column(table: &Value, name: &str) -> Value {
    table["strategies"].as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

#[test]
fn a_divergent_strategy_is_a_row_and_an_endless_result_is_cut_short() {
    for (limit, kind) in [("--max-steps=100000", "step"), ("--max-heap=1MiB", "heap")] {
        let table = compare(&[limit], ENDLESS);
        assert_eq!(column(&table, "strategy"), json!(["strict", "lazy", "name"]));
        assert_eq!(column(&table, "outcome"), json!(["limit", "value", "value"]));
        assert_eq!(column(&table, "value")[0], Value::Null);
        assert!(column(&table, "value")[1].as_str().unwrap().ends_with("98 @ 99 @ ..."));
        let sentence = format!("strict reaches the {kind} limit, on work that lazy never needs.");
        assert_eq!(table["explanation"][0], sentence);
    }
}

#[test]
fn chosen_strategies_have_the_rows_of_the_whole_table() {
    let whole = compare(&["--max-steps=100000"], ENDLESS);
    for (only, rows) in [("lazy", &[1][..]), ("name,strict,name", &[2, 0])] {
        let table = compare(&["--max-steps=100000", "--only", only], ENDLESS);
        for field in ["strategy", "file", "value", "calls", "peak_live_bytes"] {
            let expected: Value =
                rows.iter().map(|&row| column(&whole, field)[row].clone()).collect();
            assert_eq!(column(&table, field), expected, "{only}");
        }
    }
}

#[test]
fn a_divergent_strategy_meets_a_limit_that_no_one_set() {
    let run =
        skink(&["compare", "--json", "-e", "(lambda v. 0) ((lambda x. x x) (lambda x. x x))"]);
    let table: Value = serde_json::from_str(run.success()).unwrap();
    assert_eq!(column(&table, "outcome"), json!(["limit", "value", "value"]));
}

#[test]
fn a_time_limit_ends_one_row_and_not_the_table() {
    let table = compare(&["--timeout=300ms"], "fun spin with n = spin n in spin 0");
    assert_eq!(table["explanation"], json!(["Each strategy reaches the time limit."]));
}

#[test]
#[cfg(unix)]
fn ctrl_c_leaves_no_table() {
    let output = signalled(Signal::SIGINT, &[]);
    assert_eq!((output.status.code(), output.stdout), (Some(130), vec![]));
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_the_report_so_far() {
    use std::os::unix::process::ExitStatusExt;

    for (signal, way) in [
        (Signal::SIGTERM, "--basis=bulk"),
        (Signal::SIGHUP, "-O"),
        (Signal::SIGTERM, "--sweep=1,2"),
        (Signal::SIGTERM, "-e=1"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let report = folder.path().join("a.html");
        let output = signalled(signal, &[way, "-o", report.to_str().unwrap()]);
        assert_eq!(output.status.signal(), Some(signal as i32));
        let page = fs::read_to_string(report).unwrap();
        assert!(page.contains("was interrupted") && page.trim_end().ends_with("</html>"));
    }
}

/// Sends a signal to a comparison that would not end.
#[cfg(unix)]
fn signalled(signal: Signal, flags: &[&str]) -> std::process::Output {
    use std::io::Read;
    use std::process::Stdio;

    use nix::sys::signal::kill;
    use nix::unistd::Pid;

    // The warning about the unbound name shows that the runs are about to begin.
    let program = "fun spin with n = spin n in spin 0 + unbound";
    let mut command = common::heeding_signals();
    command.args(["compare", "--timeout=1h", "-e", program]).args(flags);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    kill(Pid::from_raw(child.id().cast_signed()), signal).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn a_finite_result_is_printed_whole() {
    let table = compare(&[], "fun up with n = if n > 150 then Nil else n @ up (n + 1) in up 1");
    for value in column(&table, "value").as_array().unwrap() {
        assert!(value.as_str().unwrap().ends_with("150 @ Nil"));
    }
}

#[test]
fn a_lazy_accumulator_is_seen_to_leak() {
    let table = compare(&[], LEAK);
    let peak = |row: usize| column(&table, "peak_live_nodes")[row].as_u64().unwrap();
    assert!(peak(0) < 60 && peak(1) > 400, "{table}");
    assert!(table["explanation"][1].as_str().unwrap().starts_with("lazy holds up to"));
    for name in ["reductions", "allocated_nodes", "peak_stack", "collections", "seconds"] {
        assert!(column(&table, name)[1].as_f64().unwrap() > 0.0, "{name}");
    }
}

#[test]
fn counting_the_selections_of_a_lazy_split_is_not_taken_for_a_leak() {
    let program = "fun from with !n = n @ from (n + 1) in
        fun last with l = if isnil #l then !l else last (#l) in
        fun split with n, !s =
            if n = 0 then Nil @ s else let r = split (n - 1) (#s) in (!s @ !r) @ #r in
        let r = split 3000 (from 1) in last (!r) + !#r";
    let lazy = &compare(&["--max-steps=100000"], program)["strategies"][1];
    assert_eq!((&lazy["value"], &lazy["undercounted"]), (&json!("6001"), &json!(false)));
    assert!(lazy["operations"].as_u64() > Some(20_000), "{lazy}");
    assert!(lazy["peak_live_bytes"].as_u64() < Some(4096), "{lazy}");
}

#[test]
fn counts_that_only_optimised_code_could_finish_are_marked() {
    let program = "fun down with n = if n = 0 then 0 else down (n - 1) in down 1000";
    let table = compare(&["-O", "--max-steps=1500"], program);
    assert_eq!(column(&table, "outcome")[1], "value");
    assert_eq!(column(&table, "undercounted")[1], true);
}

/// Compares a program whose comment is markup, and gives the page and the picture.
fn reports(folder: &Path) -> [PathBuf; 2] {
    let program = format!("{LEAK} // </pre><script>document.title = 'ran'</script>");
    let paths = ["c.html", "c.svg"].map(|name| folder.join(name));
    let [page, picture] = paths.each_ref().map(|path| path.to_str().unwrap());
    skink(&["compare", UNTIMED, "-e", &program, "-o", page, "-o", picture]).success();
    paths
}

#[test]
fn reports_overlay_the_curves_and_close_in_on_short_ones() {
    let folder = tempfile::tempdir().unwrap();
    for report in reports(folder.path()).map(|path| fs::read_to_string(path).unwrap()) {
        // A page has each chart twice: for a wide window, and for a narrow one.
        let charts = if report.starts_with("<svg") { 2 } else { 4 };
        for label in ["strict: value", "lazy: value", "name: value"] {
            assert_eq!(report.matches(label).count(), charts);
        }
        assert!(report.contains("close up") && !report.contains("<script"));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_the_table_and_the_curves() {
    let folder = tempfile::tempdir().unwrap();
    let [page, _] = reports(folder.path());
    let script = r#"
        const all = (selector) => [...document.querySelectorAll(selector)];
        const curves = all("svg")[0].querySelectorAll("polyline[stroke-width='2']");
        return {
            results: all("td code").map((cell) => cell.textContent),
            curves: [...curves].map((curve) => curve.getBoundingClientRect().height > 0),
            fits: document.documentElement.scrollWidth <= innerWidth,
            markupIsText: document.title != "ran" && all("pre")[0].textContent.endsWith("script>"),
        };
    "#;
    let expected = json!({
        "results": ["80200", "80200", "80200"],
        "curves": [true, true, true],
        "fits": true,
        "markupIsText": true,
    });
    assert_eq!(in_browser(&page, script), expected);
}

#[test]
fn a_strict_argument_that_fails_ends_the_count_of_calls() {
    for (body, calls) in [
        ("(lambda x, y. x) (!Nil) a", 1),
        ("(lambda x, y. x) a (!Nil)", 2),
        ("(lambda x, y, z. x) a (!Nil)", 2),
        ("(lambda x, y, z. x) (a + 1) (a + 2) (!Nil)", 3),
    ] {
        let run = skink(&["compare", "--json", UNTIMED, "-e", &format!("(lambda a. {body}) 0")]);
        let strict = &serde_json::from_str::<Value>(&run.stdout).unwrap()["strategies"][0];
        assert_eq!((&strict["outcome"], &strict["calls"]), (&json!("error"), &json!(calls)));
    }
}
