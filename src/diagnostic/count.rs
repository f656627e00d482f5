//! Counts in messages.

use std::fmt;

/// Displays as `1,234,567`.
pub(crate) struct HumanCount(pub u64);

impl fmt::Display for HumanCount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 / 1000 {
            0 => write!(formatter, "{}", self.0),
            thousands => write!(formatter, "{},{:03}", Self(thousands), self.0 % 1000),
        }
    }
}
