//! `--help` and shell completions.

mod common;

use common::skink;

fn commands() -> Vec<String> {
    let help = skink(&["--help"]);
    let listed = help.success().lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    let names: Vec<_> = names.filter(|&name| name != "help").map(String::from).collect();
    assert!(names.len() >= 8, "{names:?}");
    names
}

#[test]
fn every_help_has_an_example() {
    for command in commands() {
        let help = skink(&[&command, "--help"]);
        let examples = help.success().split_once("\nExample").map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("skink {command} ")), "{command}");
    }
}

#[test]
fn a_file_in_place_of_a_command_gets_a_tip() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/primes.lp");
    assert!(skink(&[file]).stderr.contains(&format!("use 'skink run {file}'")));
}

#[test]
fn the_manual_names_every_command_and_flag() {
    let manual = include_str!("../docs/cli.md");
    for command in commands() {
        assert!(manual.contains(&format!("`{command}")), "{command}");
        let help = skink(&[&command, "--help"]);
        let words = help.success().split(|c: char| !c.is_alphabetic() && c != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(manual.contains(flag), "{command} {flag}");
        }
    }
}

#[test]
fn every_shell_gets_the_commands_and_flags() {
    let commands = commands();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = skink(&["completions", shell]);
        for word in commands.iter().map(String::as_str).chain(["max-heap"]) {
            assert!(script.success().contains(word), "{shell} lacks {word}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn bash_completes_commands_flags_and_values() {
    // What bash does on Tab: it calls the registered function with the last two words.
    let press_tab = r#"
        source <("$0" completions bash)
        [[ $(complete -p skink) =~ -F\ ([^ ]+) ]]
        COMP_WORDS=(skink "$@") COMP_CWORD=$#
        "${BASH_REMATCH[1]}" skink "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
        echo -n "${COMPREPLY[*]}""#;
    let complete = |words: &str| {
        let mut bash = std::process::Command::new("bash");
        bash.args(["-c", press_tab, env!("CARGO_BIN_EXE_skink")]).args(words.split(' '));
        String::from_utf8(bash.output().unwrap().stdout).unwrap()
    };
    assert_eq!(complete("pro"), "profile");
    assert_eq!(complete("run --max-h"), "--max-heap");
    assert_eq!(complete("run --strategy n"), "native name");
}
