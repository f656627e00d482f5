//! `--budget`: whether the peak fits a size, for a build to fail on.

use bytesize::ByteSize;

use super::{By, Profile};
use crate::observe::chart::HumanCount;

/// How many sites a failed check names.
const MOST_SITES: usize = 5;

impl Profile<'_> {
    /// The bytes by which the peak is over the budget, if there is one and it is.
    pub(super) fn excess(&self) -> Option<u64> {
        self.peak().size().bytes.checked_sub(self.budget?).filter(|&bytes| bytes > 0)
    }

    /// For the summary.
    pub(super) fn budget_in_words(&self) -> Option<String> {
        let (budget, peak) = (self.budget?, self.peak().size().bytes);
        let verdict = if peak > budget { "exceeded by" } else { "met, with a margin of" };
        Some(format!("{}, {verdict} {}", ByteSize(budget), ByteSize(peak.abs_diff(budget))))
    }

    /// If the peak is over the budget: by how much, and a line for each site that held much of it.
    pub fn complaint(&self) -> Option<(String, Vec<String>)> {
        let (excess, budget, peak) = (self.excess()?, self.budget?, self.peak().size());
        let message = format!(
            "the peak of {} is over the budget of {} by {} ({} bytes)",
            ByteSize(peak.bytes),
            ByteSize(budget),
            ByteSize(excess),
            HumanCount(excess),
        );
        let rows = self.rows(By::Site).into_iter().take(MOST_SITES);
        let sites = rows.map(|band| (band.live[self.peak], band));
        let sites = sites.filter(|(live, _)| live.percent_of(peak) > 0).map(|(live, band)| {
            format!("{} at {}: `{}`", ByteSize(live.bytes), band.name, band.detail)
        });
        Some((message, sites.collect()))
    }
}
