//! Skink beside GHC and MicroHs: `cargo bench --bench peers -- --help`.

mod contestant;
mod measure;
mod tables;
mod workload;

use clap::Parser;

use self::contestant::Contestant;
use self::workload::Set;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs Skink and each peer on the PATH in turn, checks the answers, and prints Markdown tables.
#[derive(Parser)]
#[command(
    bin_name = "cargo bench --bench peers --",
    after_help = "Example:\n  cargo bench --bench peers -- -s main,shapes -c lazy-O,ghc-O2 -r 5"
)]
struct Arguments {
    /// Who runs [default: all that are installed]
    #[arg(short, long, value_delimiter = ',')]
    contestants: Vec<Contestant>,
    /// The sets of workloads, each with tables of its own [default: main,startup]
    #[arg(short, long, value_delimiter = ',')]
    sets: Vec<Set>,
    /// Only these workloads, from any set
    #[arg(short, long, value_delimiter = ',', conflicts_with = "sets")]
    workloads: Vec<String>,
    /// The best of this many runs counts. With 0, only build the peers' executables
    #[arg(short, long, default_value_t = 3)]
    rounds: u32,
    /// Cargo passes this under `cargo bench`, and not under `cargo test`
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    if std::env::args().any(|argument| argument == "--bench")
        && let Err(error) = compare(&Arguments::parse())
    {
        eprintln!("error: {error}");
        std::process::exit(1);
    }
}

fn compare(arguments: &Arguments) -> Result<()> {
    let contestants = Contestant::choose(&arguments.contestants)?;
    for (set, workloads) in workload::choose(&arguments.sets, &arguments.workloads)? {
        let rows = measure::race(&workloads, &contestants, arguments.rounds)?;
        if arguments.rounds > 0 {
            println!("## {}, best of {}\n", set.title(), arguments.rounds);
            tables::print(&contestants, &rows);
        }
    }
    Ok(())
}
