//! When to measure the heap.
//!
//! Only a major collection tells what is alive, and it is costly, so the sampler has three rules.
//!
//! 1. It takes a sample whenever the run has grown 3% longer. Loading much counts as part of the run.
//! 2. In between, it takes one when the live heap has changed by a tenth. To notice that, it watches
//!    two cheap upper bounds: the bytes in use, and what a minor collection leaves of them. This
//!    search has a budget, or a program that only churns would be collected without end.
//! 3. When it has too many samples, it drops the one that changes the chart least.
//!
//! Every decision depends on counts alone, so a profile is repeatable.

use skink_machine::{Machine, NODE_BYTES, Scope, Word};

/// No gap between samples is longer than the run divided by this.
const PARTS_OF_RUN: u64 = 34;

const MOST_SAMPLES: usize = 256;

/// The budget of the search is counted in nodes visited. It starts at this, and grows with the
/// steps taken and with the peak.
const FIRST_BUDGET: u64 = 1_500_000;
const STEPS_PER_VISIT: u64 = 32;
const VISITS_PER_PEAK_NODE: u64 = 12;

/// Each node that is loaded beyond the first few counts as so many steps. Otherwise a large program
/// or argument would be marked hundreds of times in the run's first moments.
const STEPS_PER_LOADED_NODE: u64 = 4;
const FEW_LOADED_NODES: u64 = 4096;

/// What a major collection costs however small the heap, in nodes visited.
const OVERHEAD: u64 = 200;

/// More than a step usually adds to the heap and the stack.
const BYTES_PER_STEP: usize = 4 * NODE_BYTES;

/// What was measured just after a major collection.
pub(super) struct Sample<T> {
    pub step: u64,
    /// Live nodes, digits and stacks.
    pub bytes: usize,
    pub data: T,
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
pub(super) struct Sampler<T> {
    samples: Vec<Sample<T>>,
    peak_bytes: usize,
    peak_step: u64,
    /// When the search last found a change.
    changed_at: u64,
    /// What the search has cost, but for the collections that found a new peak.
    spent: u64,
    /// The most nodes seen in use. A major collection sweeps that many slots.
    extent: usize,
    /// The most bytes of stack at any search.
    deepest: usize,
    is_closed: bool,
}

impl<T> Default for Sampler<T> {
    fn default() -> Self {
        let (samples, peak_bytes, peak_step, changed_at, spent, extent, deepest, is_closed) =
            Default::default();
        Self { samples, peak_bytes, peak_step, changed_at, spent, extent, deepest, is_closed }
    }
}

impl<T: Measurement> Sampler<T> {
    /// Does an observer's work, and gives the most steps to take before the next call. If a sample
    /// is due, `measure` sees the machine just after a major collection.
    pub fn poll(
        &mut self,
        machine: &mut Machine,
        is_last: bool,
        measure: impl FnOnce(&Machine) -> T,
    ) -> u64 {
        self.extent = self.extent.max(machine.bytes_in_use() / NODE_BYTES);
        let step = machine.thread().steps();
        if is_last || step >= self.next_due() {
            machine.collect(Scope::Major);
            self.record(machine, measure);
        } else if self.finds_change(machine) {
            self.changed_at = step;
            self.record(machine, measure);
        }
        self.is_closed = is_last;
        (self.next_due() - step).min(self.steps_to_next_search(machine))
    }

    /// Takes the last sample, once the run is over, unless a limit had it taken already.
    pub fn finish(&mut self, machine: &mut Machine, measure: impl FnOnce(&Machine) -> T) {
        if !self.is_closed {
            self.poll(machine, true, measure);
        }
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

    /// How many times over the search has spent its budget.
    pub fn budgets_spent(&self, steps: u64) -> u64 {
        let peak_nodes = (self.peak_bytes / NODE_BYTES) as u64;
        self.spent / (FIRST_BUDGET + steps / STEPS_PER_VISIT + peak_nodes * VISITS_PER_PEAK_NODE)
    }

    /// The most bytes that can be in use without a search. Once the budget is spent, the search is
    /// only for a new peak; once that has cost as much again, it stops.
    fn ceiling(&self, steps: u64) -> usize {
        let (last, margin) = self.last_and_margin();
        match self.budgets_spent(steps) {
            0 => last + margin,
            1 => self.notably_above_peak(),
            _ => usize::MAX,
        }
    }

    fn notably_above_peak(&self) -> usize {
        self.peak_bytes + self.peak_bytes / 12
    }

    /// Searches are close together early in a run, and just after a change.
    fn steps_to_next_search(&self, machine: &Machine) -> u64 {
        let step = machine.thread().steps();
        let headroom = self.ceiling(step).saturating_sub(machine.bytes_in_use());
        let least = (step / 256).min((step - self.changed_at) / 8);
        ((headroom / BYTES_PER_STEP) as u64).max(least)
    }

    /// If it is true, there has just been a major collection.
    fn finds_change(&mut self, machine: &mut Machine) -> bool {
        let (last, margin) = self.last_and_margin();
        let mut ceiling = self.ceiling(machine.thread().steps());
        let floor = if ceiling == last + margin { last.saturating_sub(2 * margin) } else { 0 };

        // Two signs of a new peak cost nothing: the deepest stack yet, and what the machine's own
        // major collections find.
        let stack = machine.stack_words() * size_of::<Word>();
        if stack > self.deepest + self.peak_bytes / 64
            || machine.heap.live_bytes() > self.peak_bytes
        {
            ceiling = ceiling.min(self.notably_above_peak());
        }
        let may_have_changed = |it: &Machine| !(floor..=ceiling).contains(&it.bytes_in_use());
        if !may_have_changed(machine) {
            return false;
        }
        self.deepest = self.deepest.max(stack);
        if machine.collect(Scope::Minor) == Scope::Minor {
            if !may_have_changed(machine) {
                return false;
            }
            machine.collect(Scope::Major);
        }

        // A heap that grows from peak to peak bounds the work by itself.
        let live = machine.heap.live_bytes();
        if live <= self.peak_bytes + self.peak_bytes / 32 {
            self.spent += OVERHEAD + (live / NODE_BYTES + self.extent / 4) as u64;
        }
        live > self.peak_bytes || live.abs_diff(last) > margin / 2
    }

    fn record(&mut self, machine: &Machine, measure: impl FnOnce(&Machine) -> T) {
        let (step, bytes) = (machine.thread().steps(), machine.heap.live_bytes());
        if self.samples.is_empty() || bytes > self.peak_bytes {
            (self.peak_bytes, self.peak_step) = (bytes, step);
        }
        self.samples.push(Sample { step, bytes, data: measure(machine) });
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
