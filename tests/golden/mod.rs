//! Transcripts to hold commands to.

use std::fmt::Write;
use std::fs;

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
