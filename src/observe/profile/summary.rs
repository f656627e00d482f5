//! The words that every report shares: the diagnosis, the path to the most data, and the totals.

use bytesize::ByteSize;

use super::result::Measured;
use super::size::Size;
use super::{Profile, Share};
use crate::api::Report;
use crate::observe::chart::{HumanCount, counted, plain, seconds};

/// Of a long path, this many hops at each end are shown.
const PATH_ENDS: usize = 4;

impl Profile<'_> {
    /// The sentences of the diagnosis, and then a pointer to `--suggest` if it has something to try.
    pub(super) fn findings(&self) -> Vec<String> {
        let is_due = self.search.is_none() && !self.causes.is_empty();
        let sentences = self.causes.iter().map(|cause| self.sentence(cause));
        sentences.chain(self.advice.clone().filter(|_| is_due)).collect()
    }

    /// The retainers from a root down to the one that keeps most, then the way through what it keeps.
    pub(super) fn path_in_words(&self) -> Vec<String> {
        let path = self.near_peak().path.as_deref().unwrap_or_default();
        let stretches: Vec<_> = path.chunk_by(|a, b| a.retainer == b.retainer).collect();
        let retainers =
            stretches.iter().map(|it| self.retainers[it[0].retainer].description.clone());
        let shares = stretches.last().copied().unwrap_or_default().iter().map(|share| {
            let (kind, maker) = (self.kind_name(share.kind), &self.expressions[share.expression]);
            let key = |it: &Share| (it.expression, it.kind, it.retainer);
            let size = self.peak().size_where(|it| key(it) == key(share));
            format!("{kind} of {}: {}", maker.quotation, in_words(size))
        });
        [ends(retainers.collect()), ends(shares.collect())].concat()
    }

    /// The run's totals, each with its label.
    pub(super) fn summary(&self) -> Vec<(&'static str, String)> {
        let statistics = &self.report.statistics;
        let mut rows = vec![ending(&self.report, &self.result)];
        rows.extend(self.result.sharing.in_words().map(|sharing| ("sharing", sharing)));
        let stack_bytes = ByteSize(statistics.peak_stack * size_of::<u64>() as u64);
        let peak = self.peak();
        rows.extend([
            ("reductions", HumanCount(statistics.reductions).to_string()),
            ("allocated", in_words(self.places.iter().map(|place| place.allocated).sum())),
            ("peak live", format!("{} at step {}", in_words(peak.size()), HumanCount(peak.step))),
            ("peak stack", format!("{} words ({stack_bytes})", HumanCount(statistics.peak_stack))),
            ("collections", HumanCount(statistics.collections).to_string()),
            ("collector", seconds(statistics.gc_time)),
            ("time", seconds(statistics.time)),
        ]);
        rows.extend(self.budget_in_words().map(|verdict| ("budget", verdict)));
        rows
    }
}

/// The first row of a summary.
pub(super) fn ending(report: &Report, result: &Measured) -> (&'static str, String) {
    match &report.result {
        Ok(()) => ("result", plain(&result.preview)),
        Err(error) => ("stopped", plain(&error.message)),
    }
}

fn ends(mut hops: Vec<String>) -> Vec<String> {
    if hops.len() > 2 * PATH_ENDS + 1 {
        hops.splice(PATH_ENDS..hops.len() - PATH_ENDS, ["…".into()]);
    }
    hops
}

pub(super) fn in_words(size: Size) -> String {
    format!("{} ({})", counted(size.nodes, "node"), ByteSize(size.bytes))
}
