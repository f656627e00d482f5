//! Keeps each command's `-h` to one screen. `--help` has every flag, with the same ones first.

use clap::{Arg, Command};

/// The flags that `-h` shows, in order. A command that is not here has few, and shows them all.
const COMMON: [(&str, &str); 8] = [
    (
        "run",
        "expression lang strategy optimize arg memo shared take stats checkpoint max-heap timeout",
    ),
    ("resume", "checkpoint stats max-steps max-heap timeout"),
    ("compile", "expression lang strategy optimize bytecode basis"),
    ("compare", "expression lang only sweep optimize arg output take max-steps max-heap timeout"),
    ("equal", "expression lang strategy optimize arg eta take json max-heap timeout"),
    ("trace", "expression lang strategy arg steps from calls derivation heap graph output"),
    ("profile", "expression lang strategy optimize arg time by suggest output budget max-heap"),
    ("repl", "lang strategy optimize take shared watch max-heap timeout"),
];

pub(super) fn common_flags_first(skink: Command) -> Command {
    skink.mut_subcommands(|command| {
        match COMMON.iter().find(|(name, _)| *name == command.get_name()) {
            Some((_, common)) => command.mut_args(|flag| place(flag, common)),
            None => command,
        }
    })
}

fn place(flag: Arg, common: &str) -> Arg {
    let Some(name) = flag.get_long() else { return flag };
    if let Some(order) = common.split(' ').position(|it| it == name) {
        return flag.display_order(order);
    }
    // The man page reads only the long help of a flag that `-h` hides.
    let text = flag.get_long_help().or(flag.get_help()).cloned().unwrap_or_default();
    flag.long_help(text).hide_short_help(true).help_heading("More options")
}
