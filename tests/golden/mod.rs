//! Transcripts to hold commands to, and a browser to open their pages in.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::skink;

/// Compares what the commands print with `tests/golden/COMMAND.txt`. `SKINK_BLESS=1` rewrites it.
pub fn check_transcript(command: &str, runs: &[(&str, &str)], steady: fn(&str) -> String) {
    let mut found = String::new();
    for (flags, program) in runs {
        let mut arguments = vec![command];
        arguments.extend(flags.split_whitespace());
        let run = skink(&[&arguments[..], &["-e", program]].concat());
        let (line, output) = (arguments.join(" "), steady(&run.stdout) + &run.stderr);
        _ = writeln!(found, "$ skink {line} -e '{program}'\n{output}[exit {}]\n", run.code);
    }
    let path = format!("{}/tests/golden/{command}.txt", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("SKINK_BLESS").is_some() {
        fs::write(&path, &found).unwrap();
    }
    let expected = fs::read_to_string(&path).unwrap();
    for (found, expected) in found.split("$ skink").zip(expected.split("$ skink")) {
        assert!(found == expected, "expected{expected}found{found}SKINK_BLESS=1 accepts this");
    }
    assert_eq!(found.len(), expected.len(), "{path} has other commands");
}

/// Opens a page in headless Chromium, runs the body of a function there, and gives its result.
pub fn in_browser(page: &Path, script: &str) -> serde_json::Value {
    let driver = format!(
        "<script>const errors = []; onerror = (error) => errors.push(error);
        onload = () => {{
            const result = (() => {{ {script} }})();
            const text = JSON.stringify(errors.length ? errors : result);
            document.body.textContent = text.replace(/[<>&]/g, (it) => '\\\\u00' + it.charCodeAt().toString(16));
        }};</script>"
    );
    let driven = page.with_extension("driven.html");
    fs::write(&driven, fs::read_to_string(page).unwrap() + &driver).unwrap();
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    let output = Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update", "--dump-dom"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", page.with_extension("profile").display()))
        .arg(format!("file://{}", driven.display()))
        .output()
        .expect("chromium is on the PATH");
    let document = String::from_utf8(output.stdout).unwrap();
    let result = document.split_once("<body>").and_then(|(_, body)| body.split_once("</body>"));
    serde_json::from_str(result.expect(&document).0).expect(&document)
}
