//! Numbers, made short enough for a label.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Count,
    Bytes,
}

impl Unit {
    /// The multiple that makes a number short, such as 1024, with its suffix.
    pub(super) fn multiple_for(self, number: u64) -> (u64, &'static str) {
        let (base, suffixes) = match self {
            Self::Count => (1000_u64, ["", "k", "M", "G", "T"]),
            Self::Bytes => (1024, [" B", " KiB", " MiB", " GiB", " TiB"]),
        };
        let power = number.max(1).ilog(base).min(4);
        (base.pow(power), suffixes[power as usize])
    }

    /// A number, in the multiple that suits `like`.
    pub(super) fn label(self, number: u64, like: u64) -> String {
        let (multiple, suffix) = self.multiple_for(like);
        match (number as f64 / multiple as f64 * 10.0).round() / 10.0 {
            0.0 => "0".into(),
            rounded => format!("{rounded}{suffix}"),
        }
    }
}

/// Such as `950` or `12.5M`.
pub(crate) fn short_count(count: u64) -> String {
    Unit::Count.label(count, count)
}
