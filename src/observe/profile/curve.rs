//! The size of the live heap over a run, as one curve. `compare` draws these.

use skink_machine::Machine;

use super::sampler::Sampler;
use crate::compile::Sources;
use crate::diagnostic::Result;
use crate::runtime::Observer;

const LEAST_POINTS: u64 = 32;

/// The live heap at one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Point {
    pub step: u64,
    /// Nodes, digits and stacks.
    pub bytes: u64,
}

#[derive(Default)]
pub(crate) struct HeapCurve {
    pub(super) sampler: Sampler<()>,
}

impl HeapCurve {
    /// Takes the last sample, once the run is over, and gives them all. The peak is among them.
    pub fn finish(mut self, machine: &mut Machine) -> Vec<Point> {
        self.sampler.finish(machine, |_| ());
        let samples = self.sampler.samples().iter();
        let points = samples.map(|sample| Point { step: sample.step, bytes: sample.bytes as u64 });
        join_up(&points.collect::<Vec<_>>())
    }
}

/// A large heap has few samples. This adds points along the lines between them, so that each column of
/// a narrow chart has one.
fn join_up(samples: &[Point]) -> Vec<Point> {
    let longest = samples.last().map_or(0, |last| last.step) / LEAST_POINTS + 1;
    let lines = samples.array_windows().flat_map(|&[from, to]| {
        (from.step..to.step.max(from.step + 1)).step_by(longest as usize).map(move |step| {
            let share = (step - from.step) as f64 / (to.step - from.step).max(1) as f64;
            let bytes = from.bytes as f64 + share * (to.bytes as f64 - from.bytes as f64);
            Point { step, bytes: bytes as u64 }
        })
    });
    lines.chain(samples.last().copied()).collect()
}

impl Observer for HeapCurve {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, is_last: bool) -> Result<u64> {
        Ok(self.sampler.poll(machine, is_last, |_| ()))
    }
}
