//! Runs the commands in the manual's `console` blocks, and compares what they print.
//!
//! A line that is just `…` stands for any lines, and `…` within a line for any text.
//! `SKINK_BLESS=1` rewrites each output that does not match. A block that starts with a comment such as
//! `// tree.lp` is saved as that file, for the commands after it.

#![cfg(unix)]

mod common;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use common::UNTIMED;
use regex::{Captures, Regex};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// The folders whose files a command may name.
const INPUTS: [&str; 2] = ["examples", "benches/workloads"];

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn pages() -> Vec<PathBuf> {
    let top = fs::read_dir(ROOT).unwrap().map(|entry| entry.unwrap().path());
    let all = top.chain(files_under(&Path::new(ROOT).join("docs")));
    all.filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

/// A stand-in for the repository, so that reports litter nothing. The tutorial starts with no files.
fn folder_for(page: &Path) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    if page.ends_with("docs/tutorial.md") {
        return folder;
    }
    for path in INPUTS.iter().flat_map(|input| files_under(&Path::new(ROOT).join(input))) {
        let copy = folder.path().join(path.strip_prefix(ROOT).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(path, copy).unwrap();
    }
    folder
}

/// Standard output, then standard error. A command that does not use Skink is not run.
fn run(command: &str, folder: &Path) -> Option<String> {
    if command.starts_with("cargo ") || !command.contains("skink ") {
        return None;
    }
    let command = match command.contains("--max-steps") || command.contains("--timeout") {
        true => command.to_owned(),
        false => command.replace("skink compare ", &format!("skink compare {UNTIMED} ")),
    };
    let binaries = Path::new(env!("CARGO_BIN_EXE_skink")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &command]).current_dir(folder).env("PATH", path).stdin(Stdio::null());
    let output = shell.output().unwrap();
    Some(String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn matches(expected: &[&str], found: &[&str]) -> bool {
    let pattern = |&line: &&str| match line {
        "…" => "(?:.*\n)*".to_owned(),
        _ => regex::escape(line.trim_end()).replace('…', ".*") + " *\n",
    };
    let pattern: String = expected.iter().map(pattern).collect();
    let text: String = found.iter().flat_map(|line| [line, "\n"]).collect();
    Regex::new(&format!("^{pattern}$")).unwrap().is_match(&text)
}

/// The output as the page should show it. A line that still matches keeps its wildcards, and in
/// the others each time becomes a wildcard of the same width. If only figures have changed, the
/// lines that were left out stay so.
fn blessed(expected: &[&str], found: &[&str]) -> String {
    let time = Regex::new(r#"([0-9]+\.[0-9]+)( m?s(?:$|[ ,)]))|(seconds":)[0-9.e-]+"#).unwrap();
    let hide = |time: &Captures| match time.get(1) {
        Some(digits) => "…".repeat(digits.len()) + &time[2],
        None => format!("{}…", &time[3]),
    };
    let is_pattern = |line: &&str| line.contains('…') && *line != "…";
    let show = |&line: &&str| {
        let kept = expected.iter().copied().filter(is_pattern).find(|it| matches(&[it], &[line]));
        format!("{}\n", time.replace_all(kept.unwrap_or(line.trim_end()), hide))
    };
    let words = |line: &str| line.replace(|it: char| !it.is_ascii_lowercase() || it == 'i', "");
    let renewed = |&old: &&str| {
        let same = found.iter().find(|it| matches(&[old], &[it]));
        let new = same.or_else(|| found.iter().find(|it| words(it) == words(old)));
        if old == "…" { Some("…\n".to_owned()) } else { new.map(show) }
    };
    let shortened = expected.iter().map(renewed).collect::<Option<String>>();
    let shortened = shortened.filter(|it| matches(&it.lines().collect::<Vec<_>>(), found));
    shortened.unwrap_or_else(|| found.iter().map(show).collect())
}

fn save_if_named(block: &[&str], folder: &Path) {
    if let Some(name) = block.first().and_then(|line| line.strip_prefix("// ")) {
        fs::write(folder.join(name), block.join("\n") + "\n").unwrap();
    }
}

#[derive(Default)]
struct Tally {
    commands: usize,
    mismatches: Vec<String>,
}

/// Runs a page's commands in order, in one folder, and gives the page with their true outputs.
fn check_page(page: &Path, tally: &mut Tally) -> String {
    let (text, folder) = (fs::read_to_string(page).unwrap(), folder_for(page));
    let mut lines = text.lines().zip(1..).peekable();
    let (mut mended, mut is_console) = (String::new(), false);
    while let Some((line, number)) = lines.next() {
        mended.extend([line, "\n"]);
        if line.starts_with("```") {
            is_console = line == "```console";
            let block = lines.clone().map(|(line, _)| line).take_while(|line| *line != "```");
            save_if_named(&block.collect::<Vec<_>>(), folder.path());
        }
        let Some(command) = line.strip_prefix("$ ").filter(|_| is_console) else { continue };
        let Some(output) = run(command, folder.path()) else { continue };
        let is_output = |(line, _): &(&str, _)| !line.starts_with("$ ") && *line != "```";
        let shown: Vec<_> = std::iter::from_fn(|| Some(lines.next_if(is_output)?.0)).collect();
        let found: Vec<_> = output.lines().collect();
        tally.commands += 1;
        if !matches(&shown, &found) {
            let (page, expected) = (page.display(), shown.join("\n"));
            let report =
                format!("{page}:{number}: {line}\n{expected}\n--- but it prints:\n{output}");
            tally.mismatches.push(report);
            mended += &blessed(&shown, &found);
        } else {
            mended.extend(shown.iter().flat_map(|line| [line, "\n"]));
        }
    }
    mended
}

#[test]
fn commands_print_what_the_manual_shows() {
    let (mut tally, is_blessing) = (Tally::default(), env::var_os("SKINK_BLESS").is_some());
    for page in pages() {
        let mended = check_page(&page, &mut tally);
        if is_blessing && !std::mem::take(&mut tally.mismatches).is_empty() {
            fs::write(page, mended).unwrap();
        }
    }
    assert!(tally.commands >= 40, "only {} commands were found", tally.commands);
    let mismatches = tally.mismatches.join("\n");
    assert!(mismatches.is_empty(), "{mismatches}\nSKINK_BLESS=1 accepts this");
}

/// Each file that a page links to, with the anchor if there is one.
fn links(page: &Path) -> Vec<(PathBuf, Option<String>)> {
    let text = fs::read_to_string(page).unwrap();
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    let resolve = |link: Captures| {
        let path = if link[1].is_empty() { page.into() } else { page.with_file_name(&link[1]) };
        let path = path.canonicalize().unwrap_or_else(|_| panic!("{page:?} lacks {path:?}"));
        (path, link.get(2).map(|anchor| anchor.as_str().to_owned()))
    };
    link.captures_iter(&text).map(resolve).collect()
}

fn anchor_of(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|it: char| !it.is_alphanumeric() && it != '-', "")
}

#[test]
fn links_lead_to_headings() {
    for page in pages() {
        for (target, anchor) in links(&page) {
            let Some(anchor) = anchor else { continue };
            let text = fs::read_to_string(&target).unwrap();
            let is_there = text.lines().any(|it| it.starts_with('#') && anchor_of(it) == anchor);
            assert!(is_there, "{page:?} links to {target:?}, which has no #{anchor}");
        }
    }
}

#[test]
fn every_page_is_in_the_index_and_every_image_on_a_page() {
    let docs = Path::new(ROOT).join("docs").canonicalize().unwrap();
    let index = docs.join("README.md");
    let shown: Vec<_> = pages().iter().flat_map(|page| links(page)).collect();
    let listed = links(&index);
    for file in files_under(&docs).into_iter().filter(|it| *it != index) {
        let links = if file.starts_with(docs.join("images")) { &shown } else { &listed };
        assert!(links.iter().any(|(target, _)| *target == file), "no link to {file:?}");
    }
}

#[test]
fn wildcards() {
    let check = |expected: &str, found: &str| {
        matches(&expected.lines().collect::<Vec<_>>(), &found.lines().collect::<Vec<_>>())
    };
    assert!(check("a\n…\nd", "a\nb\nc\nd") && check("a\n…\n…\nd", "a\nd"));
    assert!(check("…\n…% of … s\n…", "x\n94% of 0.1 s") && check("a……b", "ab"));
    assert!(!check("a", "a\nb") && !check("a\n…\na", "a") && !check("a…", "a\nb"));
    assert!(!check("ab…bc", "abc") && !check("…\nb\n…\na\n…", "a\nb") && !check("", "a"));
}

#[test]
fn blessing_writes_no_times() {
    assert_eq!(blessed(&["…", "peak 3 KiB"], &["chart", "peak 40 B"]), "…\npeak 40 B\n");
    let found = ["kept 12", "lazy  1.5 KiB  0.30 s  ▁", r#"{"seconds":1e-6}"#];
    assert_eq!(blessed(&["kept …"], &found), "kept …\nlazy  1.5 KiB  ………… s  ▁\n{\"seconds\":…}\n");
}
