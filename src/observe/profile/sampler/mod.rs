//! When to measure the heap.
//!
//! Only a major collection tells what is alive, and it is costly, so the sampler has a budget.
//!
//! 1. It takes a sample whenever the run has grown 3% longer. Loading much counts as part of the run.
//! 2. In between, it takes one when the live heap has changed by a tenth. To notice that, it watches
//!    two cheap upper bounds: the bytes in use, and what a minor collection leaves of them.
//! 3. A large heap soon spends the budget. It is then sampled where the `lookout` sees it turn, and
//!    whenever its nodes have doubled.
//! 4. When it has too many samples, it drops the one that changes the chart least.
//!
//! Every decision depends on counts alone, so a profile is repeatable.

mod lookout;

use skink_machine::{Machine, NODE_BYTES, Scope, Word};

use self::lookout::Lookout;
pub(super) use self::lookout::Root;

/// While the budget lasts, no gap between samples is longer than the run divided by this.
const PARTS_OF_RUN: u64 = 34;

const MOST_SAMPLES: usize = 256;

/// In a heap of fewer bytes, the regular samples and those of new peaks cost nothing of the budget.
pub(super) const SMALL_HEAP: usize = 24_000 * NODE_BYTES;
pub(super) const MODEST_PEAK: usize = 3 * SMALL_HEAP;

/// The budget is counted in nodes visited. It grows with the steps, the allocation and the peak, as
/// the run's own time does. A small heap has a budget of its own, which starts with a first sum. So
/// has the way down from a modest peak.
const FIRST_BUDGET: u64 = 1_500_000;
const WORK_PER_VISIT: u64 = 48;

/// To look through a word of the stack takes as long as to visit so many nodes.
const VISITS_PER_STACK_WORD: usize = 1;

/// Each node that is loaded beyond the first few counts as so many steps. Otherwise a large program
/// or argument would be marked hundreds of times in the run's first moments.
const STEPS_PER_LOADED_NODE: u64 = 4;
const FEW_LOADED_NODES: u64 = 4096;

/// What a sample costs however small the heap, in nodes visited.
const OVERHEAD: u64 = 500;

/// More than a step usually adds to the heap and the stack.
const BYTES_PER_STEP: usize = 4 * NODE_BYTES;

/// What was measured just after a major collection.
pub(super) struct Sample<T> {
    pub step: u64,
    /// Live nodes, digits and stacks.
    pub bytes: usize,
    pub data: T,
}

/// The machine just after a major collection, and why it was stopped.
#[derive(Clone, Copy)]
pub(super) struct Moment<'m> {
    pub machine: &'m Machine,
    /// Whether the heap has stopped growing, so that this may be its peak.
    pub is_crest: bool,
    /// Roots that the program has only just dropped, and that the collection has kept.
    pub dropped: &'m [Root],
}

/// What a sampler measures, besides the size of the heap.
pub(super) trait Measurement {
    /// Whether the sample would be missed even if the chart looked the same without it.
    fn is_precious(&self) -> bool {
        false
    }
}

impl Measurement for () {}

/// Samples in order of their steps. The first, the last and the highest are always among them.
#[derive(Default)]
pub(super) struct Sampler<T> {
    samples: Vec<Sample<T>>,
    peak_bytes: usize,
    peak_step: u64,
    /// When the search last found a change.
    changed_at: u64,
    /// The nodes visited that count against the budget of a small heap, and of a large one.
    spent: [u64; 2],
    /// The most nodes seen in use. A major collection sweeps that many slots.
    extent: usize,
    /// The most bytes of stack at any search.
    deepest: usize,
    lookout: Lookout,
    /// The highest sample at a turn, and whether the last sample was at one.
    highest_turn: usize,
    has_just_turned: bool,
    /// The turns that were taken for a new peak, and were none.
    false_alarms: u32,
    /// Whether most of the growth before the last sample was garbage. The lookout can then miss a turn.
    is_turning_over: bool,
    /// The bytes of stack in the last sample.
    last_stack: usize,
    /// The major collections that there had been when the last poll ended.
    major_collections: u64,
    is_closed: bool,
}

fn stack_bytes(machine: &Machine) -> usize {
    machine.stack_words() * size_of::<Word>()
}

impl<T: Measurement> Sampler<T> {
    /// Does an observer's work, and gives the most steps to take before the next call.
    pub fn poll(
        &mut self,
        machine: &mut Machine,
        is_last: bool,
        measure: impl FnOnce(Moment) -> T,
    ) -> u64 {
        self.extent = self.extent.max(machine.bytes_in_use() / NODE_BYTES);
        let step = machine.thread().steps();
        if is_last {
            self.collect(machine);
            self.record(step, Moment { machine, is_crest: true, dropped: &[] }, measure);
        } else if let Some(highest) = self.find_turn(machine) {
            self.sample_turn(step, machine, highest, measure);
        } else if self.is_due(machine) || self.finds_change(machine) {
            let (last, live) = (self.last_and_margin().0, machine.heap.live_bytes());
            let is_crest = live.abs_diff(last) < last / 64;
            self.record(step, Moment { machine, is_crest, dropped: &[] }, measure);
        }
        (self.is_closed, self.major_collections) = (is_last, machine.major_collections());

        let regular = self.next_due().checked_sub(step).unwrap_or(step / PARTS_OF_RUN);
        let reading = if self.is_large() { self.lookout.wait(machine) } else { u64::MAX };
        regular.min(reading).min(self.steps_to_next_search(machine))
    }

    /// Takes the last samples, once the run is over, unless a limit had them taken already.
    pub fn finish(&mut self, machine: &mut Machine, mut measure: impl FnMut(Moment) -> T) {
        if self.is_closed {
            return;
        }
        self.major_collections = machine.major_collections();
        let steps = self.samples.last().map_or(0, |last| last.step + 1)..machine.thread().steps();
        if let Some(reading) = self.lookout.latest(machine)
            && self.is_large()
            && reading.bytes > self.least_new_peak()
            && steps.contains(&reading.step)
        {
            self.sample_turn(reading.step, machine, reading.bytes, &mut measure);
        }
        self.major_collections = machine.major_collections();
        self.poll(machine, true, measure);
    }

    pub fn samples(&self) -> &[Sample<T>] {
        &self.samples
    }

    /// The index of the highest sample.
    pub fn peak(&self) -> usize {
        self.samples.iter().position(|sample| sample.bytes == self.peak_bytes).unwrap_or(0)
    }

    fn next_due(&self) -> u64 {
        let Some((first, last)) = self.samples.first().zip(self.samples.last()) else { return 0 };
        let loaded = ((first.bytes / NODE_BYTES) as u64).saturating_sub(FEW_LOADED_NODES);
        last.step + ((last.step + STEPS_PER_LOADED_NODE * loaded) / PARTS_OF_RUN).max(1)
    }

    /// The last sample's size, and how far the heap may move from it unnoticed. A change that is
    /// tiny beside the peak would not show in a chart.
    fn last_and_margin(&self) -> (usize, usize) {
        let last = self.samples.last().map_or(0, |last| last.bytes);
        (last, (last / 12).max(self.peak_bytes / 32))
    }

    fn is_large(&self) -> bool {
        self.last_and_margin().0 > SMALL_HEAP
    }

    /// How many times over the budget has been spent.
    pub fn budgets_spent(&self, machine: &Machine) -> u64 {
        let work = machine.thread().steps() + machine.heap.allocated();
        let peak_nodes = (self.peak_bytes / NODE_BYTES) as u64;
        let is_past_modest_peak = self.peak_bytes <= MODEST_PEAK
            && (self.highest_turn > 0 || self.last_and_margin().0 < self.peak_bytes);
        let first = if self.is_large() && !is_past_modest_peak { OVERHEAD } else { FIRST_BUDGET };
        self.spent[usize::from(self.is_large())] / (first + work / WORK_PER_VISIT + peak_nodes)
    }

    /// Makes a major collection, unless the machine has just made one of its own.
    fn collect(&mut self, machine: &mut Machine) {
        let is_fresh =
            machine.major_collections() > self.major_collections && machine.heap.young() == 0;
        if !is_fresh || self.samples.is_empty() {
            machine.collect(Scope::Major);
        }
    }

    fn pay_for_sample(&mut self, machine: &Machine) {
        let stack = if self.is_large() { machine.stack_words() * VISITS_PER_STACK_WORD } else { 0 };
        self.spent[usize::from(self.is_large())] +=
            OVERHEAD + (machine.heap.live_bytes() / NODE_BYTES + stack + self.extent / 16) as u64;
    }

    /// Whether it is time for a regular sample. If so, there has just been a major collection.
    fn is_due(&mut self, machine: &mut Machine) -> bool {
        let is_affordable = || {
            !self.is_large() || self.budgets_spent(machine) <= 2 * u64::from(self.has_just_turned)
        };
        let is_due = machine.thread().steps() >= self.next_due() && is_affordable();
        if is_due {
            self.collect(machine);
            if machine.heap.live_bytes() > SMALL_HEAP {
                self.pay_for_sample(machine);
            }
        }
        is_due
    }

    /// A turn above this is worth a sample for the sake of the peak. The more false alarms there
    /// have been, the higher it must be.
    fn least_new_peak(&self) -> usize {
        let margin = (self.peak_bytes / 64) << (self.false_alarms / 2).min(6);
        (self.highest_turn + margin).max(self.peak_bytes - self.peak_bytes / 32)
    }

    /// The most that the heap can have had, if it has just turned and that is worth a sample.
    fn find_turn(&mut self, machine: &mut Machine) -> Option<usize> {
        if !self.is_large() {
            return None;
        }
        let (last, spent) = (self.last_and_margin().0, self.budgets_spent(machine));
        let peak = self.least_new_peak();
        let is_corner = |bytes: usize| spent < 3 && bytes.abs_diff(last) > self.peak_bytes / 8;
        self.lookout.find_turn(machine, |bytes| bytes > peak || is_corner(bytes))
    }

    /// If the turn may be the peak, the sample keeps what was alive at the lookout's last reading.
    fn sample_turn(
        &mut self,
        step: u64,
        machine: &mut Machine,
        highest: usize,
        measure: impl FnOnce(Moment) -> T,
    ) {
        let is_held = self.lookout.latest(machine).is_some() && highest > self.least_new_peak();
        let dropped = if is_held { self.lookout.take_roots() } else { Vec::new() };
        dropped.iter().for_each(|&(root, _)| machine.heap.hold(root));
        self.collect(machine);
        dropped.iter().for_each(|_| _ = machine.heap.release());
        self.pay_for_sample(machine);
        self.record(step, Moment { machine, is_crest: true, dropped: &dropped }, measure);
        let live = machine.heap.live_bytes();
        self.false_alarms += u32::from(is_held && live <= self.least_new_peak());
        self.highest_turn = self.highest_turn.max(live);
        self.has_just_turned = true;
    }

    /// The most bytes that can be in use without a search. Once the budget is spent, the search is
    /// only for a new peak; once that has cost as much again, only for one that is far higher. The stack
    /// of a large heap does not count, since the lookout knows its depth.
    fn ceiling(&self, machine: &Machine) -> usize {
        let (last, margin) = self.last_and_margin();
        let base = match (self.budgets_spent(machine), self.is_large()) {
            (0, _) => return last + margin,
            (1, false) => return self.notably_above_peak(),
            (_, false) => return self.notably_above_peak().max(SMALL_HEAP),
            (1 | 2, true) => last.max(self.peak_bytes / 4),
            (_, true) => self.peak_bytes,
        };
        let is_rising = self.is_turning_over && last == self.peak_bytes;
        base + if is_rising { base / 4 } else { base }
            + stack_bytes(machine).saturating_sub(self.last_stack)
    }

    fn notably_above_peak(&self) -> usize {
        self.peak_bytes + self.peak_bytes / 12
    }

    /// Searches are close together early in a run, and just after a change.
    fn steps_to_next_search(&self, machine: &Machine) -> u64 {
        let step = machine.thread().steps();
        let headroom = self.ceiling(machine).saturating_sub(machine.bytes_in_use());
        let least = (step / 256).min((step - self.changed_at) / 8);
        ((headroom / BYTES_PER_STEP) as u64).max(least)
    }

    /// If it is true, there has just been a major collection.
    fn finds_change(&mut self, machine: &mut Machine) -> bool {
        let (last, margin) = self.last_and_margin();
        let mut ceiling = self.ceiling(machine);
        let floor = if ceiling == last + margin { last.saturating_sub(2 * margin) } else { 0 };

        // Two signs of a new peak cost nothing: the deepest stack yet, and what the machine's own
        // major collections find.
        let stack = stack_bytes(machine);
        let is_deepest = stack > self.deepest + self.peak_bytes / 64 && !self.is_large();
        if is_deepest || machine.heap.live_bytes() > self.peak_bytes {
            ceiling = ceiling.min(self.notably_above_peak());
        }
        let may_have_changed = |it: &Machine| !(floor..=ceiling).contains(&it.bytes_in_use());
        if !may_have_changed(machine) {
            return false;
        }
        self.deepest = self.deepest.max(stack);
        let mut bound = machine.bytes_in_use();
        if machine.major_collections() == self.major_collections {
            machine.collect(Scope::Minor);
            bound = machine.bytes_in_use();
            if !may_have_changed(machine) {
                return false;
            }
            self.collect(machine);
        }

        // A heap that grows from peak to peak bounds the work by itself.
        let live = machine.heap.live_bytes();
        let is_bounded = !self.is_large() || self.budgets_spent(machine) > 0;
        if !is_bounded || live <= self.peak_bytes + self.peak_bytes / 32 {
            self.pay_for_sample(machine);
        }
        self.is_turning_over = 2 * live.saturating_sub(last) < bound.saturating_sub(last);
        let has_changed = live > self.peak_bytes || live.abs_diff(last) > margin / 2;
        if has_changed {
            self.changed_at = machine.thread().steps();
        }
        has_changed
    }

    fn record(&mut self, step: u64, moment: Moment, measure: impl FnOnce(Moment) -> T) {
        let bytes = moment.machine.heap.live_bytes();
        if self.samples.is_empty() || bytes > self.peak_bytes {
            (self.peak_bytes, self.peak_step) = (bytes, step);
        }
        self.samples.push(Sample { step, bytes, data: measure(moment) });
        (self.has_just_turned, self.last_stack) = (false, stack_bytes(moment.machine));
        if self.is_large() {
            self.lookout.restart(moment.machine);
        }
        if self.samples.len() > MOST_SAMPLES {
            self.drop_least_useful(step);
        }
    }

    /// This is Visvalingam's way to simplify a line: drop the point that makes the smallest triangle
    /// with its neighbours.
    fn drop_least_useful(&mut self, now: u64) {
        let loss = |&index: &usize| {
            let [before, sample, after] = [index - 1, index, index + 1].map(|it| &self.samples[it]);
            let width = (after.step - before.step) as f64;
            let share = (sample.step - before.step) as f64 / width.max(1.0);
            let drawn = before.bytes as f64 * (1.0 - share) + after.bytes as f64 * share;
            // Every sample has some height, since the bands may change under a level total.
            let least = self.peak_bytes as f64 / 200.0;
            let area = width * ((sample.bytes as f64 - drawn).abs() + least);
            (sample.data.is_precious(), area as u64)
        };
        let may_go = |&index: &usize| {
            let gap = self.samples[index + 1].step - self.samples[index - 1].step;
            gap <= now / PARTS_OF_RUN && self.samples[index].step != self.peak_step
        };
        if let Some(index) = (1..self.samples.len() - 1).filter(may_go).min_by_key(loss) {
            self.samples.remove(index);
        }
    }
}
