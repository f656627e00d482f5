//! What checkpoints cost, beside a major collection and beside an unbroken run:
//! `cargo bench --bench checkpoints`.

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

const MIB: f64 = (1 << 20) as f64;
const ROUNDS: usize = 3;

/// Each builds about 1 GiB of live data, and then spins while it holds that.
const HEAPS: [(&str, &str); 4] = [
    ("list", "fun b with n, l = if n then b (n - 1) (n @ l) else l in hold (b 45000000 Nil) 0"),
    (
        "tree",
        "fun t with d, n = if d then t (d - 1) (n + 1) @ t (d - 1) (3 * n) else n in
         hold (t 25 1 @ t 23 1 @ t 22 1) 0",
    ),
    (
        "records",
        "fun t with d, n = if d then t (d - 1) (n + 1) @ n @ d @ t (d - 1) (3 * n) else n in
         fun right with r = if isnil r then r else right (###r) in
         hold (right @ t 24 1 @ t 22 1 @ t 21 1) 0",
    ),
    ("stack", "fun s with n = if n then n + 3 * s (n - 1) else hold 0 0 in s 90000000"),
];
const HOLD: &str = "fun hold with x, n = if n < 0 then x else hold x (n + 1) in";
const ENOUGH_STEPS: &str = "300000000";

const WORKLOADS: [&str; 6] = [
    "fresh/avl",
    "fresh/infer",
    "fresh/rewrite",
    "fresh/series",
    "untuned/align",
    "untuned/dijkstra",
];

struct Measured {
    /// Each line of standard error, and the seconds after which it came.
    lines: Vec<(String, f64)>,
    peak: f64,
}

impl Measured {
    fn of(arguments: &[&str]) -> io::Result<Self> {
        let (mut command, began) = (Command::new(env!("CARGO_BIN_EXE_skink")), Instant::now());
        command.args(arguments).arg("--stats").stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = command.spawn()?;
        let lines = BufReader::new(child.stderr.take().expect("it is piped")).lines();
        let lines =
            lines.map(|it| Ok((it?, began.elapsed().as_secs_f64()))).collect::<io::Result<_>>()?;
        Ok(Self { lines, peak: child.wait4()?.rusage.maxrss as f64 / MIB })
    }

    fn line(&self, start: &str) -> &(String, f64) {
        self.lines.iter().find(|it| it.0.starts_with(start)).expect(start)
    }

    fn statistic(&self, name: &str) -> f64 {
        let figure = self.line(name).0[name.len()..].split_whitespace().next();
        figure.and_then(|it| it.replace(',', "").parse().ok()).expect(name)
    }
}

/// The least of each figure over several rounds.
fn least<const N: usize>(
    mut measure: impl FnMut() -> io::Result<[f64; N]>,
) -> io::Result<[f64; N]> {
    (0..ROUNDS).try_fold([f64::MAX; N], |least, _| {
        measure().map(|next| std::array::from_fn(|index| least[index].min(next[index])))
    })
}

/// A resumed run makes a major collection before its first step, which counts as part of resuming.
fn heaps(file: &str, copy: &str) -> io::Result<()> {
    println!("| Heap | Live | Collection | Save | Resume | File | Peak memory |");
    println!("| --- | --: | --: | --: | --: | --: | --: |");
    for (name, text) in HEAPS {
        let text = format!("{HOLD} {text}");
        let built = Measured::of(&[
            "run",
            "-O",
            "-e",
            &text,
            "--checkpoint",
            file,
            "--max-steps",
            ENOUGH_STEPS,
        ])?;
        let [live, collection, save, resume, peak] = least(|| {
            let again = Measured::of(&["resume", file, "--checkpoint", copy, "--max-steps", "0"])?;
            fs::remove_file(copy)?;
            let live = 24.0 * again.statistic("peak live") + 8.0 * again.statistic("peak stack");
            let collection = again.statistic("collector") - built.statistic("collector");
            let resume = again.line("note").1 + collection;
            Ok([live / MIB, collection, again.line("error").1 - resume, resume, again.peak])
        })?;
        let size = fs::metadata(file)?.len() as f64 / MIB;
        let [save, resume] = [save, resume].map(|it| format!("{it:.1} s ({:.1})", it / collection));
        println!(
            "| {name} | {live:.0} MiB | {collection:.2} s | {save} | {resume} | {size:.0} MiB | {peak:.0} MiB |"
        );
        fs::remove_file(file)?;
    }
    Ok(())
}

/// The time of a run that is stopped after a tenth of its steps and resumed, over that of an unbroken one.
fn speeds(file: &str) -> io::Result<()> {
    let modes = [["-O", "-slazy"], ["-O", "-sstrict"], ["--basis=bulk", "-slazy"]];
    println!("\n| Resumed | `-O` lazy | `-O` strict | default, lazy |\n| --- | --: | --: | --: |");
    for name in WORKLOADS {
        let program =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/workloads/{name}.lp"));
        print!("| {name} |");
        for flags in modes {
            let run = ["run", flags[0], flags[1], &program.to_string_lossy()];
            let [unbroken, resumed] = least(|| {
                let whole = Measured::of(&run)?;
                let tenth = format!("--max-steps={:.0}", whole.statistic("reductions") / 10.0);
                Measured::of(&[&run[..], &["--checkpoint", file, &tenth]].concat())?;
                let resumed = Measured::of(&["resume", file])?;
                fs::remove_file(file)?;
                Ok([whole, resumed].map(|it| it.statistic("time")))
            })?;
            print!(" {:.2} |", resumed / unbroken);
        }
        println!();
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let [file, copy] = ["run", "copy"].map(|it| folder.path().join(it).display().to_string());
    heaps(&file, &copy)?;
    speeds(&file)
}
