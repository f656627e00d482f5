//! Joins two kinds of sample into times for whole stacks.
//!
//! A *tick* comes by the clock and says which instruction was running, but not who had called it. The
//! stack can be read only at a poll, and those come by steps. A procedure has no loop, so each of its calls
//! costs about the same, and the polls that find it running find its callers in the right proportions. So
//! each tick waits for the next such poll, and takes its callers from that.

use std::sync::mpsc::Receiver;
use std::time::Duration;

use hashbrown::HashMap;
use skink_machine::bytecode::Procedure;
use skink_machine::{Activity, Beacon, Machine, Site};

use super::paths::{Path, Paths};
use super::ticker::{self, Tick};
use crate::compile::Sources;
use crate::diagnostic::Result;
use crate::observe::profile::functions::Functions;
use crate::runtime::Observer;

/// The most steps between two looks at a shallow stack. A look at a deep one must be paid for.
const MOST_STEPS: u64 = 1 << 17;
const STEPS_PER_FRAME: u64 = 128;

/// So many ticks wait for a procedure before they settle for the callers that it last had.
const MOST_WAITING: usize = 32;

/// A run with fewer ticks has its time shared out by steps.
const FEWEST_TICKS: u64 = 10;

/// The ticks that wait for a procedure, or for the reducer, and the callers that it last had.
#[derive(Default)]
struct Backlog {
    waiting: Vec<Tick>,
    callers: Path,
}

/// Where time went.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Account {
    /// The last function of a path, and the expression in it, if that is known.
    Program(Path, u32),
    Collector,
    Host,
}

pub(super) struct Stopwatch<'f, 'a> {
    functions: &'f Functions<'a>,
    beacon: Beacon,
    ticks: Receiver<Tick>,
    ticks_seen: u64,
    pub paths: Paths,
    /// Where each activity leads from each path, and its own site.
    transitions: HashMap<(Path, Activity), (Path, Site)>,
    backlogs: HashMap<Option<Procedure>, Backlog>,
    /// The whole stack at the last look that found a function.
    latest: Path,
    last_look: u64,
    next_look: u64,
    random: u64,
    times: HashMap<Account, Duration>,
    steps: HashMap<Account, u64>,
    /// Room for the frames of a look.
    frames: Vec<Activity>,
}

impl<'f, 'a> Stopwatch<'f, 'a> {
    pub fn start(functions: &'f Functions<'a>, beacon: Beacon) -> Self {
        beacon.set(Activity::Observer);
        Self {
            functions,
            ticks: ticker::start(beacon.clone()),
            beacon,
            ticks_seen: 0,
            paths: Paths::default(),
            transitions: HashMap::new(),
            backlogs: HashMap::new(),
            latest: None,
            last_look: 0,
            next_look: 0,
            random: 1,
            times: HashMap::new(),
            steps: HashMap::new(),
            frames: Vec::new(),
        }
    }

    /// The time of each account, in a run that took so long in all.
    pub fn finish(
        &mut self,
        machine: &Machine,
        sources: &Sources,
        time: Duration,
    ) -> Vec<(Account, Duration)> {
        self.receive(machine, sources);
        for (_, Backlog { waiting, callers }) in std::mem::take(&mut self.backlogs) {
            self.charge(machine, sources, callers, waiting);
        }
        let mut times = Vec::from_iter(self.times.drain());
        if self.ticks_seen < FEWEST_TICKS {
            let collector = machine.statistics().gc_time;
            let step = time.saturating_sub(collector).div_f64(self.last_look.max(1) as f64);
            times =
                self.steps.drain().map(|(it, steps)| (it, step.mul_f64(steps as f64))).collect();
            times.push((Account::Collector, collector));
        }
        times.retain(|(_, time)| !time.is_zero());
        times.sort_unstable();
        times
    }

    fn receive(&mut self, machine: &Machine, sources: &Sources) {
        while let Ok(tick @ (activity, time)) = self.ticks.try_recv() {
            self.ticks_seen += u64::from(!time.is_zero());
            match activity {
                Activity::Observer => {}
                Activity::Collector => *self.times.entry(Account::Collector).or_default() += time,
                Activity::Compiler => {
                    *self.times.entry(Account::Program(None, 0)).or_default() += time;
                }
                Activity::Host => *self.times.entry(Account::Host).or_default() += time,
                Activity::Code(_) | Activity::Rule(_) => {
                    let unseen = || Backlog { waiting: Vec::new(), callers: self.latest };
                    let backlog =
                        self.backlogs.entry(machine.procedure_of(activity)).or_insert_with(unseen);
                    backlog.waiting.push(tick);
                    if backlog.waiting.len() == MOST_WAITING {
                        let (callers, ticks) =
                            (backlog.callers, std::mem::take(&mut backlog.waiting));
                        self.charge(machine, sources, callers, ticks);
                    }
                }
            }
        }
    }

    fn charge(&mut self, machine: &Machine, sources: &Sources, callers: Path, ticks: Vec<Tick>) {
        for (activity, time) in ticks {
            let (path, site) = self.follow(machine, sources, callers, activity);
            // A shared routine that was called in tail position has neither source nor caller.
            let path = path.or(self.latest);
            *self.times.entry(Account::Program(path, site.0)).or_default() += time;
        }
    }

    fn follow(
        &mut self,
        machine: &Machine,
        sources: &Sources,
        path: Path,
        activity: Activity,
    ) -> (Path, Site) {
        *self.transitions.entry((path, activity)).or_insert_with(|| {
            let sites = machine.sites_of(activity);
            let functions =
                sites.iter().filter_map(|&it| Some(self.functions.around(sources.origin(it)?)));
            let path = functions.fold(path, |path, function| self.paths.enter(path, function));
            (path, sites.last().copied().unwrap_or_default())
        })
    }

    fn look_at_stack(&mut self, machine: &Machine, sources: &Sources) {
        let (mut frames, mut depth) = (std::mem::take(&mut self.frames), 0);
        for frame in machine.waiting() {
            depth += 1;
            if frames.last() != Some(&frame) {
                frames.push(frame);
            }
        }
        let callers =
            frames.drain(..).rfold(None, |path, it| self.follow(machine, sources, path, it).0);
        self.frames = frames;

        let (running, step) = (machine.running(), machine.thread().steps());
        let backlog = self.backlogs.entry(machine.procedure_of(running)).or_default();
        let Backlog { waiting, .. } =
            std::mem::replace(backlog, Backlog { waiting: Vec::new(), callers });
        self.charge(machine, sources, callers, waiting);
        let (path, site) = self.follow(machine, sources, callers, running);
        if self.ticks_seen < FEWEST_TICKS {
            let account = if running == Activity::Host {
                Account::Host
            } else {
                Account::Program(path, site.0)
            };
            *self.steps.entry(account).or_default() += step - self.last_look;
        }

        // At a fixed interval, the looks could keep in step with a loop.
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let wait = 1 + (self.random >> 33) % (step / 8 + 8).min(MOST_STEPS);
        (self.latest, self.last_look) = (path.or(self.latest), step);
        self.next_look = step + wait + depth * STEPS_PER_FRAME;
    }
}

impl Observer for Stopwatch<'_, '_> {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, _: bool) -> Result<u64> {
        self.beacon.set(Activity::Observer);
        self.receive(machine, sources);
        if machine.thread().steps() >= self.next_look {
            self.look_at_stack(machine, sources);
        }
        if machine.running() == Activity::Host {
            self.beacon.set(Activity::Host);
        }
        Ok(self.next_look - machine.thread().steps())
    }
}
