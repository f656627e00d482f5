//! Times whole processes. Rounds are interleaved, so a noisy minute harms all contestants alike.

use std::io;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Result;
use crate::contestant::Contestant;
use crate::workload::Workload;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub peak_bytes: u64,
}

/// A workload's name, and the fastest run of each contestant that finished it.
pub struct Row {
    pub name: String,
    pub costs: Vec<Option<Cost>>,
}

struct Entry<'w> {
    workload: &'w Workload,
    contestant: Contestant,
    commands: Vec<Command>,
    best: Option<Cost>,
}

pub fn race(workloads: &[Workload], contestants: &[Contestant], rounds: u32) -> Result<Vec<Row>> {
    let mut entries = Vec::new();
    for workload in workloads {
        for &contestant in contestants {
            let commands = contestant.commands(workload)?;
            entries.push(Entry { workload, contestant, commands, best: None });
        }
    }
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        entries.iter_mut().try_for_each(Entry::run)?;
    }
    let row = |entries: &[Entry]| Row {
        name: entries[0].workload.name.clone(),
        costs: entries.iter().map(|entry| entry.best).collect(),
    };
    Ok(entries.chunks(contestants.len()).map(row).collect())
}

impl Entry<'_> {
    /// A wrong answer, or a failure of Skink, ends the benchmark. A peer may run out of memory.
    fn run(&mut self) -> Result<()> {
        let Workload { answer, .. } = self.workload;
        for mut command in std::mem::take(&mut self.commands) {
            let Some((printed, cost)) = time(&mut command)? else {
                if self.contestant.tool().is_none() {
                    return Err(format!("{command:?} failed").into());
                }
                eprintln!("dropping {command:?}, which failed");
                continue;
            };
            if self.contestant.answer(&printed) != Some(answer) {
                return Err(format!("{command:?} printed {printed:?}, not {answer:?}").into());
            }
            if self.best.is_none_or(|best| cost.seconds < best.seconds) {
                self.best = Some(cost);
            }
            self.commands.push(command);
        }
        Ok(())
    }
}

/// What the command printed and cost, if it succeeded.
fn time(command: &mut Command) -> Result<Option<(String, Cost)>> {
    // On a terminal Skink would draw its progress line.
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    let started = Instant::now();
    let mut child = command.spawn()?;
    let printed = io::read_to_string(child.stdout.take().ok_or("no pipe")?)?;
    let usage = child.wait4()?;
    let cost = Cost { seconds: started.elapsed().as_secs_f64(), peak_bytes: usage.rusage.maxrss };
    Ok(usage.status.success().then_some((printed, cost)))
}
