//! Ways to watch a run, and the reports that they write. Knows nothing of the command line.

pub(crate) mod chart;
pub(crate) mod compare;
pub(crate) mod equal;
pub(crate) mod profile;
pub(crate) mod trace;
