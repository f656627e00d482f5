//! `-h`, `--help` and shell completions.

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
fn short_help_fits_a_screen() {
    let commands = commands();
    let each = commands.iter().map(|command| skink(&[command, "-h"]));
    for help in each.chain([skink(&["-h"])]) {
        let help = help.success();
        assert!(help.lines().count() <= 24, "too long:\n{help}");
        assert!(help.lines().all(|line| line.chars().count() <= 80), "too wide:\n{help}");
        assert!(help.contains("\nExample"), "{help}");
    }
}

/// The flags that a help lists, in order.
fn flags(help: &str) -> Vec<&str> {
    let entries = help.lines().filter(|it| it.starts_with("  -") || it.starts_with("      --"));
    entries.filter_map(|it| it.split_whitespace().find(|word| word.starts_with("--"))).collect()
}

#[test]
fn long_help_starts_with_the_flags_of_short_help() {
    for command in commands() {
        let [short, long] = ["-h", "--help"].map(|flag| skink(&[&command, flag]));
        assert!(flags(long.success()).starts_with(&flags(short.success())), "{command}");
    }
    let run = skink(&["run", "-h"]);
    assert_eq!(flags(run.success())[..4], ["--expression", "--lang", "--strategy", "--optimize"]);
}

#[test]
fn long_help_has_every_flag_and_its_values() {
    for command in skink::__definitions().get_subcommands() {
        let help = skink(&[command.get_name(), "--help"]);
        for flag in command.get_arguments() {
            let Some(name) = flag.get_long().map(|it| format!("--{it}")) else { continue };
            assert!(flags(help.success()).contains(&name.as_str()), "{name}");
            if !flag.get_action().takes_values() {
                continue;
            }
            let (_, rest) = help.success().split_once(&format!(" {name} <")).unwrap();
            let entry: String = rest.lines().take_while(|line| flags(line).is_empty()).collect();
            for value in flag.get_possible_values() {
                assert!(entry.contains(value.get_name()), "{name} lacks {}", value.get_name());
            }
        }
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
