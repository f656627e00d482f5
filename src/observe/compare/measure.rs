//! The costs that are compared between programs, and between sizes.

use bytesize::ByteSize;

use super::Row;
use crate::observe::chart::{HumanCount, Unit, short_count};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Calls,
    Operations,
    Reductions,
    Allocation,
    PeakHeap,
}

impl Measure {
    pub(super) const ALL: [Self; 5] =
        [Self::Calls, Self::Operations, Self::Reductions, Self::Allocation, Self::PeakHeap];
    /// Those whose growth is named.
    pub const SWEPT: [Self; 3] = [Self::Calls, Self::Operations, Self::PeakHeap];

    pub(super) fn heading(self) -> &'static str {
        match self {
            Self::Calls => "calls",
            Self::Operations => "operations",
            Self::Reductions => "reductions",
            Self::Allocation => "allocated",
            Self::PeakHeap => "peak heap",
        }
    }

    /// Its name in JSON and CSV.
    pub fn field(self) -> &'static str {
        match self {
            Self::Allocation => "allocated_nodes",
            Self::PeakHeap => "peak_live_bytes",
            _ => self.heading(),
        }
    }

    pub(super) fn unit(self) -> Unit {
        if self == Self::PeakHeap { Unit::Bytes } else { Unit::Count }
    }

    /// Whether it counts what the source does, whatever the machine makes of that.
    pub(super) fn is_of_source(self) -> bool {
        matches!(self, Self::Calls | Self::Operations)
    }

    pub(super) fn of(self, row: &Row) -> u64 {
        match self {
            Self::Calls => row.calls,
            Self::Operations => row.operations,
            Self::Reductions => row.statistics.reductions,
            Self::Allocation => row.statistics.allocated_nodes,
            Self::PeakHeap => row.peak_bytes(),
        }
    }

    fn is_cut_short(self, row: &Row) -> bool {
        self.is_of_source() && row.is_undercounted
    }

    /// The cost of reaching the value, if that is known.
    pub(super) fn in_full(self, row: &Row) -> Option<u64> {
        (row.error.is_none() && !self.is_cut_short(row)).then(|| self.of(row))
    }

    pub(super) fn cell(self, row: &Row) -> String {
        let text = match self.of(row) {
            bytes if self.unit() == Unit::Bytes => ByteSize(bytes).to_string(),
            count @ ..10_000_000 => HumanCount(count).to_string(),
            count => short_count(count),
        };
        if self.is_cut_short(row) { text + "+" } else { text }
    }
}
