//! The `skink` command.

fn main() -> std::process::ExitCode {
    skink::__command_line()
}
