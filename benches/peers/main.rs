//! Skink beside GHC, OCaml, MicroHs and `uni`: `cargo bench --bench peers -- --help`.

mod chart;
mod contestant;
mod measure;
mod tables;
mod workload;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;

use self::contestant::Contestant;
use self::measure::Race;
use self::workload::{Set, at};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs Skink and each peer on the PATH in turn, checks the answers, and prints Markdown tables.
#[derive(Parser)]
#[command(
    bin_name = "cargo bench --bench peers --",
    after_help = "Examples:
  cargo bench --bench peers -- -s main,realistic -c lazy-O,ghc-O2 -r 5
  cargo bench --bench peers -- --outside ../programs -c lazy,uni
  cargo bench --bench peers -- --from results.md --chart results.svg"
)]
struct Arguments {
    /// Who runs [default: all that are installed]
    #[arg(short, long, value_delimiter = ',')]
    contestants: Vec<Contestant>,
    /// The sets of workloads, each with tables of its own [default: main,realistic,startup]
    #[arg(short, long, value_delimiter = ',')]
    sets: Vec<Set>,
    /// A folder of filters of bytes, each `NAME.blc` or `NAME.blc8`. Each runs on every file in the
    /// folder `NAME` beside it, or else on no input
    #[arg(short, long, value_name = "FOLDER")]
    outside: Option<PathBuf>,
    /// Only these workloads
    #[arg(short, long, value_delimiter = ',')]
    workloads: Vec<String>,
    /// The best of this many runs counts. With 0, only build the peers' executables
    #[arg(short, long, default_value_t = 3)]
    rounds: u32,
    /// A run that takes longer has not finished
    #[arg(long, default_value = "10m", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// Another build of Skink to time
    #[arg(long, value_name = "FILE", default_value = env!("CARGO_BIN_EXE_skink"))]
    #[arg(hide_default_value = true)]
    skink: PathBuf,
    /// Also draw the tables of seconds, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Run nothing, and draw the tables that an earlier run printed
    #[arg(long, value_name = "FILE", requires = "chart")]
    from: Option<PathBuf>,
    /// Cargo passes this under `cargo bench`, and not under `cargo test`
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    if std::env::args().any(|argument| argument == "--bench")
        && let Err(error) = run(&Arguments::parse())
    {
        eprintln!("error: {error}");
        std::process::exit(1);
    }
}

fn run(arguments: &Arguments) -> Result<()> {
    let page = match &arguments.from {
        Some(file) => fs::read_to_string(file).map_err(|error| at(file, error))?,
        None => compare(arguments)?,
    };
    if let Some(file) = &arguments.chart {
        let svg = chart::draw(&tables::read_times(&page))?;
        fs::write(file, svg).map_err(|error| at(file, error))?;
    }
    Ok(())
}

/// Prints the tables of each suite as it ends, and gives them all.
fn compare(arguments: &Arguments) -> Result<String> {
    let Arguments { sets, outside, workloads, rounds, timeout, skink, .. } = arguments;
    let contestants = &Contestant::choose(&arguments.contestants)?;
    let race = Race { contestants, rounds: *rounds, timeout: *timeout, skink };
    let mut page = String::new();
    for suite in workload::choose(sets, outside.as_deref(), workloads)? {
        let rows = race.run(&suite.workloads)?;
        if *rounds > 0 {
            let heading = format!("{}, best of {rounds}", suite.title);
            let tables = tables::markdown(&heading, contestants, &rows);
            print!("{tables}");
            page += &tables;
        }
    }
    Ok(page)
}
