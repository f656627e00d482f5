//! The files that `skink profile` writes, and the real tools that read them.

mod browser;
mod common;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use browser::in_browser;
use common::skink;
use serde_json::json;
use tempfile::TempDir;

const PROGRAM: &str = "// </li></script><img src=x onerror=\"document.title='run'\"> & <!--
fun make with n, l = if n <1 then l else make (n - 1) (n @ l) in
fun last with l = if isnil #l then !l else last (#l) in
let xs = make 2000 Nil in last xs + last xs";

#[cfg(unix)]
const FILE_NAME: &str = "<img src=x>&\"'(\\\n\x1b.lp";
#[cfg(not(unix))]
const FILE_NAME: &str = "& '(.lp";

/// A folder with a program in it, whose name and text are full of markup.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path(FILE_NAME), PROGRAM).unwrap();
        folder
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    fn report(&self, name: &str, flags: &[&str]) -> PathBuf {
        let (program, report) = (self.path(FILE_NAME), self.path(name));
        let run = skink(&[&["profile", &program, "-o", &report], flags].concat());
        assert!(!run.success().contains('\x1b'));
        report.into()
    }

    fn text(&self, name: &str, flags: &[&str]) -> String {
        fs::read_to_string(self.report(name, flags)).unwrap()
    }

    /// Runs another program here, and gives its output.
    fn tool(&self, command: &mut Command) -> String {
        let output = command.current_dir(self.0.path()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into()
    }
}

#[test]
fn a_bad_report_fails_before_the_run_and_harms_no_file() {
    let folder = Folder::new();
    let (old, new) = (folder.path("old.svg"), folder.path("new.svg"));
    fs::write(&old, "kept").unwrap();
    for (bad, complaint) in [("absent/a.svg", "cannot write"), ("a.png", ".pb.gz")] {
        let endless = "fun spin with n = spin n in spin 0";
        let run =
            skink(&["profile", "-e", endless, "-o", &old, "-o", &new, "-o", &folder.path(bad)]);
        assert!(run.code == 2 && run.stderr.contains(complaint), "{}", run.stderr);
        assert_eq!(fs::read_to_string(&old).unwrap(), "kept");
        assert!(!fs::exists(&new).unwrap());
    }
}

#[test]
fn the_json_file_is_what_json_prints() {
    let folder = Folder::new();
    let printed = skink(&["profile", "--json", &folder.path(FILE_NAME)]);
    assert_eq!(folder.text("a.json", &[]), printed.stdout);
}

#[test]
fn the_json_file_escapes_what_would_reorder_a_terminal_s_text() {
    let folder = Folder::new();
    let source = "fun f with n, a = if n then f (n - 1) (a + 1) else a in f 3000 0 // \u{202e}";
    let flags = ["-s", "lazy", "--suggest", "--stats", "-o", &folder.path("a.json")];
    skink(&[&["profile", "-e", source], &flags[..]].concat()).success();
    let text = fs::read_to_string(folder.path("a.json")).unwrap();
    assert!(text.contains("// \\u202e") && text.contains("\"stats\":{\"reductions\":"), "{text}");
}

#[test]
fn pictures_and_pages_keep_text_as_text() {
    for name in ["a.svg", "a.html"] {
        let text = Folder::new().text(name, &[]);
        assert!(text.contains("make:2:56") && !text.contains("<img") && !text.contains("n <1"));
    }
    assert!(!Folder::new().text("a.svg", &[]).contains('\x1b'));
}

#[test]
fn a_time_profile_keeps_text_as_text_too() {
    for name in ["a.svg", "a.html"] {
        let text = Folder::new().text(name, &["--time"]);
        assert!(
            text.contains(">make</text>") && !text.contains("<img") && !text.contains('\x1b'),
            "{text}"
        );
    }
    assert_eq!(skink(&["profile", "--time", "-e", "1", "-o", &Folder::new().path("a.hp")]).code, 2);
}

/// Two files that each define `build` and `kept`, and a program that has two local functions called `go`.
fn namesakes() -> Folder {
    let folder = Folder::new();
    for name in ["a", "b"] {
        let text = format!(
            "fun build with n, l = if n then build (n - 1) (n @ l) else l in
let kept = build 2000 Nil in let {name} = lambda u. isnil kept in"
        );
        fs::write(folder.path(&format!("{name}.lp")), text).unwrap();
    }
    let main = "import \"a.lp\" in import \"b.lp\" in
let f = lambda u. fun go with n = if n then go (n - 1) else 0 in go 30 in
let g = lambda u. fun go with n = if n then go (n - 1) else 0 in go 50 in
f 0 + g 0 + a 0 + b 0";
    fs::write(folder.path(FILE_NAME), main).unwrap();
    folder
}

#[test]
fn what_merely_shares_a_name_stays_apart() {
    let folder = namesakes();
    let stacks = folder.text("a.folded", &[]);
    let heavy = stacks.lines().filter(|line| line.rsplit(' ').next().unwrap().len() >= 5);
    let heavy: Vec<Vec<_>> = heavy.map(|line| line.split(';').collect()).collect();
    assert!(heavy.len() == 2 && (0..3).all(|frame| heavy[0][frame] != heavy[1][frame]), "{stacks}");

    let time: serde_json::Value =
        serde_json::from_str(&folder.text("a.json", &["--time"])).unwrap();
    let calls = |name: &str| {
        let rows = time["functions"].as_array().unwrap().iter();
        let rows = rows.filter(|row| row["name"].as_str().unwrap().starts_with(name));
        let mut calls: Vec<_> = rows.map(|row| row["calls"].as_u64().unwrap()).collect();
        calls.sort_unstable();
        calls
    };
    assert_eq!([calls("build:"), calls("go:")], [[2001, 2001], [31, 51]]);
}

#[test]
#[ignore = "needs go, from Debian's golang-go"]
fn pprof_lists_each_namesake_in_its_own_file() {
    for flags in [&[][..], &["--time"]] {
        let folder = namesakes();
        folder.report("a.pb.gz", flags);
        let flags =
            ["tool", "pprof", "-symbolize=none", "-sample_index=alloc_objects", "-list=build"];
        let listing = folder.tool(Command::new("go").args(flags).arg("a.pb.gz"));
        for file in ["a.lp", "b.lp"] {
            let mut routines = listing.lines().filter(|line| line.starts_with("ROUTINE"));
            assert!(routines.any(|line| line.ends_with(file)), "{listing}");
        }
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_flame_graph_zooms_and_searches() {
    let script = r##"
        const frames = [...document.querySelectorAll(".flame svg")];
        const frame = (name) => frames.find((it) => it.querySelector("text").textContent === name);
        const isShown = (name) => frame(name).style.display !== "none";
        const click = (name) => frame(name).dispatchEvent(new MouseEvent("click"));
        const input = document.querySelector("#flame input");
        input.value = "LAS";
        input.dispatchEvent(new Event("input"));
        const found = [...document.querySelectorAll(".found text")].map((it) => it.textContent);
        click("last");
        const zoomed = [Math.round(parseFloat(frame("last").getAttribute("width"))), isShown("make")];
        click("(all)");
        const isShaded = document.querySelectorAll("#source .time-5").length > 0;
        return [found, zoomed, isShown("make"), isShaded];
    "##;
    let folder = Folder::new();
    fs::write(folder.path(FILE_NAME), PROGRAM.replace("2000", "500000")).unwrap();
    let seen = in_browser(&folder.report("a.html", &["--time"]), script);
    assert_eq!(seen, json!([["last"], [100, false], true, true]));
}

#[test]
fn folded_stacks_end_in_bytes() {
    let text = Folder::new().text("a.folded", &[]);
    let stacks = text.lines().map(|line| line.split_once(' ').unwrap());
    let (stack, bytes) = stacks.max_by_key(|(_, bytes)| bytes.parse::<u64>().unwrap()).unwrap();
    assert!(stack.ends_with(";make;make:2:56"), "{stack}");
    assert!((43_000..49_000).contains(&bytes.parse::<u64>().unwrap()));
}

#[test]
fn the_hp_file_keeps_to_what_its_readers_accept() {
    let text = Folder::new().text("a.hp", &["--by", "kind"]);
    let lines: Vec<Vec<_>> = text.lines().map(|line| line.split_whitespace().collect()).collect();
    let keywords: Vec<_> = lines.iter().map(|words| words[0]).collect();
    assert_eq!(keywords[..5], ["JOB", "DATE", "SAMPLE_UNIT", "VALUE_UNIT", "BEGIN_SAMPLE"]);
    assert!(keywords.contains(&"pair") && keywords.ends_with(&["END_SAMPLE"]));
    for words in lines {
        assert_eq!(words.len(), 2, "{words:?}");
        assert_eq!(words[0].ends_with("_SAMPLE"), words[1].ends_with(".0"), "{words:?}");
    }
}

#[test]
fn the_result_and_a_definition_of_that_name_are_two_bands() {
    let folder = Folder::new();
    let (source, report) = (include_str!("profile/programs/band-names.lp"), folder.path("a.hp"));
    skink(&["profile", "--by", "retainer", "-e", source, "-o", &report]).success();
    let text = fs::read_to_string(report).unwrap();
    for band in ["result\t", "[result]\t"] {
        let sizes = text.lines().filter_map(|line| line.strip_prefix(band)?.parse::<u64>().ok());
        assert!(sizes.max() > Some(400_000), "{band}");
    }
}

#[test]
fn the_source_is_shaded_by_what_is_live_and_by_what_was_allocated() {
    let folder = Folder::new();
    let source = include_str!("profile/programs/stream.lp").replace("100000", "5000");
    skink(&["profile", "-s", "lazy", "-e", &source, "-o", &folder.path("a.html")]).success();
    let page = fs::read_to_string(folder.path("a.html")).unwrap();
    let shaded = |class: &str| -> Vec<&str> {
        let spans = page.split("<span class=\"").skip(1).filter_map(|it| it.split_once('"'));
        let shaded = spans.filter(|(classes, _)| classes.split(' ').any(|it| it == class));
        shaded.filter_map(|(_, rest)| Some(rest.split_once('>')?.1.split_once('<')?.0)).collect()
    };
    assert!(page.contains("<div id=\"source\" data-shading=\"live\">"));
    assert_eq!(shaded("live-5").concat(), "n @ from (n + 1)");
    let garbage = "filter p (#l)";
    assert!(shaded("live-0").concat().contains(garbage));
    assert!(shaded("allocated-2").concat().contains(garbage));
}

#[test]
#[ignore = "needs hp2ps, from Debian's ghc"]
fn hp2ps_draws_every_breakdown() {
    for (by, band) in [("site", "make:2:56"), ("kind", "pair"), ("retainer", "xs")] {
        let folder = Folder::new();
        folder.report("a.hp", &["--by", by]);
        folder.tool(Command::new("hp2ps").arg("a.hp"));
        assert!(fs::read_to_string(folder.path("a.ps")).unwrap().contains(&format!("({band})")));
    }
}

#[test]
#[ignore = "needs go, from Debian's golang-go"]
fn pprof_reads_every_sample_type() {
    let folder = Folder::new();
    folder.report("a.pb.gz", &["-O"]);
    for (index, unit) in
        [("alloc_objects", 1), ("alloc_space", 24), ("inuse_objects", 1), ("inuse_space", 24)]
    {
        let flags = ["tool", "pprof", "-top", "-unit=B", "-symbolize=none", "-sample_index", index];
        let top = folder.tool(Command::new("go").args(flags).arg("a.pb.gz"));
        let first = top.lines().skip_while(|line| !line.contains("flat%")).nth(1).unwrap();
        let flat = first.split_whitespace().next().unwrap().trim_end_matches('B');
        assert!(first.contains("make:2:56"), "{top}");
        assert!((1800 * unit..=2000 * unit).contains(&flat.parse::<u64>().unwrap()), "{top}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_switches_sorts_and_reads_out() {
    let folder = Folder::new();
    let seen = in_browser(&folder.report("a.html", &[]), include_str!("profile_driver.js"));
    let expected = json!([
        "shown: site",
        "largest: make:2:56",
        "ascending: true",
        "descending: true",
        "readout: true",
        "shown: kind",
        "largest: pair",
        "shown: retainer",
        "source is text: true",
        "most live: n @ l",
        "most allocated: n @ l",
        "backticks: false",
    ]);
    assert_eq!(seen, expected);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_is_legible_on_a_phone() {
    let folder = Folder::new();
    let (source, page) = (include_str!("profile/programs/record.lp"), folder.path("a.html"));
    let source = source.replace("100000", "200");
    skink(&["profile", "-s", "lazy", "--suggest", "-e", &source, "-o", &page]).success();
    // A headless window cannot be so narrow, but a frame can.
    let script = r#"
        const copy = document.documentElement.cloneNode(true);
        copy.querySelectorAll("script").forEach((script) => script.remove());
        const frame = document.body.appendChild(document.createElement("iframe"));
        frame.width = 400;
        const page = frame.contentDocument;
        page.write("<!doctype html>" + copy.outerHTML);
        page.close();
        const shown = (selector) => [...page.querySelectorAll(selector)].filter((it) => it.clientWidth);
        const [chart] = shown("svg");
        return {
            overflowing: shown("html, .scroll").filter((it) => it.scrollWidth > it.clientWidth).length,
            chartKeepsItsSize: chart.clientWidth / chart.viewBox.baseVal.width > 0.9,
            hasDiff: shown("ins").length > 0,
        };
    "#;
    let expected = json!({ "overflowing": 0, "chartKeepsItsSize": true, "hasDiff": true });
    assert_eq!(in_browser(page.as_ref(), script), expected);
}
