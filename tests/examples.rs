//! Holds each program in `examples/` to the `Prints:`, `Flags:` and `Input:` of its opening comment.

mod common;

use std::fs;
use std::path::Path;

use common::skink_reading;

/// The rest of each line of the opening comment that has the label.
fn header<'t>(text: &'t str, label: &str) -> Vec<&'t str> {
    let comment = text.lines().take_while(|line| line.starts_with("//") || line.starts_with("--"));
    comment.filter_map(|line| Some(line.split_once(label)?.1)).collect()
}

#[test]
fn examples_print_what_they_say() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let index = fs::read_to_string(folder.join("README.md")).unwrap();
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.retain(|path| path.is_file() && !path.ends_with("README.md"));
    assert!(paths.len() >= 12);
    for path in paths {
        let (name, text) =
            (path.file_name().unwrap().display(), fs::read_to_string(&path).unwrap());
        let flags = header(&text, "Flags: ").join(" ");
        let row = index.lines().find(|row| row.contains(&format!("]({name})")));
        assert!(row.is_some_and(|row| row.contains(&flags)), "README.md lacks {name} {flags}");

        let mut arguments = vec!["run", path.to_str().unwrap()];
        arguments.extend(flags.split_whitespace());
        let run = skink_reading(&arguments, header(&text, "Input: ").join("\n").as_bytes());
        assert_eq!(run.success(), header(&text, "Prints: ").join("\n"), "{name}");
        assert_eq!(run.stderr, "", "{name}");
    }
}
