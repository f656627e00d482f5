//! `skink trace`

mod browser;
mod common;
mod golden;
#[path = "trace/tex.rs"]
mod tex;
#[path = "trace/watch.rs"]
mod watch;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use browser::in_browser;
use common::skink;
use golden::check_transcript;
use serde_json::{Value, json};

const SHARED: &str = "(lambda v. v + v) (2 * 3)";
const VIEWS: [&str; 2] = ["--graph", "--heap"];
const OMEGA: &str = "(lambda x. x x) (lambda x. x x)";
const FACTORIAL: &str = "fun fact with n = if n then n * fact (n - 1) else 1 in fact 3";

#[test]
fn traces_are_as_recorded() {
    let runs = [
        ("", SHARED),
        ("-s lazy", SHARED),
        ("-s name", SHARED),
        ("-s lazy --json", "let v = 2 * 3 in v"),
        ("-l ulc", "head (cons ((λx. x + 1) 2) nil)"),
        ("-l lat", "(|t. if t then nil else < t) (nil.nil)"),
        ("--steps 3", FACTORIAL),
        ("--steps 2 --literal", FACTORIAL),
        ("--normal", "lambda n. (lambda v. v @ v) n"),
        ("--normal", "lambda n. n + 1"),
        ("--steps 2", OMEGA),
        ("--max-steps 1", OMEGA),
        ("--steps 1 --max-steps 5", OMEGA),
        ("", "(1 + 2) / (3 - 3)"),
        ("", "1 +"),
        ("--json", "1 +"),
        ("--derivation", "let x = 2 in x * x"),
        ("--derivation --json", "1 + 2"),
        ("--derivation --width 24", "let x = 2 in x * x"),
        ("--derivation --steps 3", OMEGA),
        ("--derivation", "1 + !Nil"),
        ("-l ombra --derivation --engine subst", "(λx. x) true"),
        ("-l ombra --derivation --engine closure", "(λx. x) true"),
        ("-l lam --derivation", r"\y. (\x. x) y"),
        ("-l lam --graph", r"\y. (\x. x) y"),
        ("--graph -s lazy", SHARED),
        ("--graph -s lazy --json", "2 * 3"),
        ("--graph -s lazy --basis ski --steps 3", SHARED),
        ("--graph -s lazy --steps 10", FACTORIAL),
        ("--graph -s name", "!((2 * 3) @ Nil)"),
        ("--graph -s lazy --width 40", "fix (lambda ones. 1 @ ones)"),
        ("--graph", "(1 + 2) / 0"),
        ("--graph -O", SHARED),
        ("--graph --engine subst", SHARED),
        ("-o steps.png", SHARED),
        ("--from 2 --steps 2 -s lazy", SHARED),
        ("--from 99", "1 + 2 / 0"),
        ("--calls", FACTORIAL),
        ("--calls --steps 1 --from 1 --json", FACTORIAL),
        ("--calls", OMEGA),
        ("--calls --max-steps 6", FACTORIAL),
        ("--graph -s lazy --from 8 --steps 1", FACTORIAL),
        ("--heap -s lazy", SHARED),
        ("--heap -s name", SHARED),
        ("--heap -s lazy --take 2", "fun from with n = n @ from (n + 1) in from 0"),
        ("--heap -s lazy --json", "fix (lambda ones. 1 @ ones)"),
        (
            "--heap --calls --steps 2",
            "fun last with d, l = if isnil l then d else last (!l) (#l) in last 0 (1 @ 2 @ Nil)",
        ),
        ("--heap -l lamp", "match (1, $2 (2 + 3)).2 with | $1 a -> a | $2 b -> b end"),
        ("--heap -l lam -s lazy", r"\f. (\x. x x) ((\y. y) f)"),
        ("--heap", "1 + (2 @ Nil)"),
        ("--heap -s lazy", "fix (lambda v. v + 1)"),
        ("--heap --normal", SHARED),
        ("--heap -o steps.tex", SHARED),
        ("--derivation -o steps.svg", SHARED),
        ("--engine closure --calls", SHARED),
    ];
    check_transcript("trace", &runs, str::to_owned);
}

#[test]
fn an_endless_run_is_bounded_by_default() {
    for view in ["--engine=subst", "--derivation", "--graph", "--heap"] {
        let arguments = ["trace", "--json", "-e", OMEGA, view];
        let trace: Value = serde_json::from_str(skink(&arguments).success()).unwrap();
        assert_eq!(trace["ending"], "bound");
        assert!((100..130).contains(&trace["steps"].as_array().unwrap().len()), "{view}");
    }
}

#[test]
fn every_line_of_every_view_fits_the_width() {
    for view in
        ["--engine=subst", "--derivation", "--engine=closure", "--graph", "--heap", "--calls"]
    {
        let run = skink(&["trace", "--width=30", "--steps=12", view, "-e", FACTORIAL]);
        assert_eq!(run.success().lines().find(|line| line.chars().count() > 30), None, "{view}");
    }
}

#[test]
fn the_calls_of_repmin_fit_one_screen() {
    let program = "fun go with t, m = if !t = 0 then (0 @ m) @ #t else \
        let l = go (!#t) m in let r = go (##t) m in (1 @ !l @ !r) @ (if #l < #r then #l else #r) in \
        let repmin = lambda t. !(fix (lambda p. go t (#p))) in repmin (1 @ (0 @ 5) @ 0 @ 3)";
    let run = skink(&["trace", "--calls", "-s", "lazy", "--width=80", "-e", program]);
    assert!(run.success().lines().count() < 24);
    assert_eq!(run.stdout.matches("unfold go").count(), 3);
    assert!(run.success().ends_with("1 @ (0 @ 3) @ 0 @ 3\nA value, after 64 steps."));
}

#[test]
fn a_step_names_the_imported_file_that_it_is_from() {
    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/primes.lp");
    let text = skink(&["trace", "--steps=1", "--width=500", program]);
    let unfolding = text.success().lines().nth(1).unwrap();
    assert!(unfolding.contains("unfold range (") && unfolding.ends_with("lists.lp:5)"));
    let json = skink(&["trace", "--steps=1", "--json", program]);
    let json: Value = serde_json::from_str(json.success()).unwrap();
    assert!(json["steps"][0]["redex"]["file"].as_str().unwrap().ends_with("lists.lp"));
}

/// Traces a program whose comment is markup, and gives the page, the picture and the graphs.
fn reports(folder: &Path, view: &str, program: &str, code: i32) -> [PathBuf; 3] {
    let program = format!("{program} // </pre><script>document.title = 'ran\u{202e}'</script>");
    let paths = ["t.html", "t.svg", "t.dot"].map(|name| folder.join(name));
    let mut arguments = vec!["trace", view, "-s", "lazy", "-e", &program];
    arguments.extend(paths.iter().flat_map(|path| ["-o", path.to_str().unwrap()]));
    let run = skink(&arguments);
    assert_eq!(run.code, code, "{}", run.stderr);
    paths
}

#[test]
fn reports_are_offline_and_are_written_whatever_the_ending() {
    let folder = tempfile::tempdir().unwrap();
    let runs = [(SHARED, 0, 3), ("7", 0, 0), ("(1 + 2) / 0", 1, 2)];
    for (view, (program, code, slides)) in
        runs.into_iter().flat_map(|it| VIEWS.map(|view| (view, it)))
    {
        let [page, picture, graphs] = reports(folder.path(), view, program, code)
            .map(|path| fs::read_to_string(path).unwrap());
        assert_eq!(page.matches("<template").count(), slides);
        assert_eq!(page.matches("<script").count(), 1);
        assert!(!page.contains("http") && !page.contains('\u{202e}'));
        assert!(picture.starts_with("<svg") && picture.trim_end().ends_with("</svg>"));
        assert_eq!(graphs.matches("digraph").count(), slides + 1);
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_reads_the_graphs() {
    let folder = tempfile::tempdir().unwrap();
    for view in VIEWS {
        let [_, _, graphs] = reports(folder.path(), view, FACTORIAL, 0);
        let drawn = Command::new("dot").arg("-Tsvg").arg(graphs).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&drawn.stderr), "");
        assert!(String::from_utf8_lossy(&drawn.stdout).contains("fact"));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_steps_by_buttons_and_keys() {
    let folder = tempfile::tempdir().unwrap();
    let [page, ..] = reports(folder.path(), "--graph", FACTORIAL, 0);
    let script = r##"
        const all = (selector) => document.querySelectorAll(selector);
        const title = () => all("main h2 span")[0].textContent;
        const click = (id) => (document.getElementById(id).click(), title());
        const press = (key) => (document.dispatchEvent(new KeyboardEvent("keydown", { key })), title());
        const seen = { moves: [title(), click("forward"), press("ArrowRight"), click("back")] };
        seen.moves.push(press("ArrowLeft"), press("ArrowLeft"), click("collection"));
        const freed = [...all("figure:first-child .freed")].map((node) => node.dataset.node);
        const isLeft = (node) => all(`figure:last-child [data-node="${node}"]`).length > 0;
        seen.freedAreGone = freed.length > 0 && !freed.some(isLeft);
        seen.marks = [".edge.cycle", ".edge.sharing"].map((mark) => all(mark).length > 0);
        press("End");
        seen.ends = [all("#forward:disabled").length, press("Home"), all("#back:disabled").length];
        seen.markupIsText = !document.title.startsWith("ran") && all("pre")[0].textContent.endsWith("script>");
        return seen;
    "##;
    let expected = json!({
        "moves": ["Step 0", "Step 1", "Step 2", "Step 1", "Step 0", "Step 0", "Collection"],
        "freedAreGone": true,
        "marks": [true, true],
        "ends": [1, "Step 0", 1],
        "markupIsText": true,
    });
    assert_eq!(in_browser(&page, script), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_spreads_the_marking_and_then_sweeps() {
    let folder = tempfile::tempdir().unwrap();
    let [page, ..] = reports(folder.path(), "--graph", FACTORIAL, 0);
    let script = r##"
        const count = (selector) => document.querySelectorAll(`figure:first-child .node${selector}`).length;
        const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
        press("g");
        const seen = { roots: count(".root"), freed: count(".freed"), unreached: [] };
        for (let phase = 0; count(".unreached") > 0 && phase < 60; phase++, press("m")) {
            seen.unreached.push(count(".unreached"));
        }
        return { ...seen, all: count(""), last: document.querySelector(".phases output").textContent };
    "##;
    let seen = in_browser(&page, script);
    let number = |value: &Value| value.as_u64().unwrap();
    let unreached: Vec<_> = seen["unreached"].as_array().unwrap().iter().map(number).collect();
    assert!(unreached.len() > 3 && unreached.is_sorted_by(|a, b| a > b), "{seen}");
    assert_eq!(unreached[0], number(&seen["all"]) - number(&seen["roots"]));
    assert_eq!(unreached.last(), Some(&number(&seen["freed"])));
    assert!(seen["last"].as_str().unwrap().starts_with("sweep"));
}
