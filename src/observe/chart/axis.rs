//! Where a number lies on an axis, and which numbers get a label.

use super::units::Unit;

pub(super) struct Axis {
    start: u64,
    pub end: u64,
    unit: Unit,
    spacing: Spacing,
}

enum Spacing {
    Linear,
    /// With the numbers that may get a label, in order.
    Logarithmic(Vec<u64>),
}

impl Axis {
    pub fn linear(end: u64, unit: Unit) -> Self {
        Self { start: 0, end: end.max(1), unit, spacing: Spacing::Linear }
    }

    /// A logarithmic axis that is labelled at these numbers, which must be positive and in order.
    pub fn through(numbers: Vec<u64>, unit: Unit) -> Self {
        let start = numbers.first().copied().unwrap_or(1);
        let end = numbers.last().copied().unwrap_or(1).max(start.saturating_add(1));
        Self { start, end, unit, spacing: Spacing::Logarithmic(numbers) }
    }

    /// A logarithmic axis between the round numbers on either side of these positive ones.
    pub fn around(least: u64, most: u64, unit: Unit) -> Self {
        let base: u64 = if unit == Unit::Bytes { 4 } else { 10 };
        let powers = least.ilog(base)..=most.ilog(base) + 1;
        Self::through(powers.map(|power| base.saturating_pow(power)).collect(), unit)
    }

    /// How far along a number lies, if the axis has this length.
    pub fn offset(&self, number: u64, length: usize) -> i32 {
        (self.share(number) * length as f64).round() as i32
    }

    fn share(&self, number: u64) -> f64 {
        let [number, start, end] = [number, self.start, self.end].map(|it| it as f64);
        match self.spacing {
            Spacing::Linear => number / end,
            Spacing::Logarithmic(_) => (number / start).ln() / (end / start).ln(),
        }
    }

    /// At most so many numbers, each with its text.
    pub fn labels(&self, most: usize) -> impl Iterator<Item = (u64, String)> {
        let gaps = most.max(2) as f64 - 1.0;
        let (numbers, like) = match &self.spacing {
            Spacing::Linear => (self.round_numbers(gaps), Some(self.end)),
            Spacing::Logarithmic(numbers) => {
                let mut spaced = numbers.clone();
                spaced.dedup_by(|next, last| self.share(*next) - self.share(*last) < 0.99 / gaps);
                (spaced, None)
            }
        };
        numbers.into_iter().map(move |it| (it, self.unit.label(it, like.unwrap_or(it))))
    }

    /// From 0, in steps of 1, 2 or 5 times a power of ten.
    fn round_numbers(&self, gaps: f64) -> Vec<u64> {
        let multiple = self.unit.multiple_for(self.end).0 as f64;
        let end = self.end as f64 / multiple;
        let steps = (-1..).flat_map(|power| [1.0, 2.0, 5.0].map(|it| it * 10_f64.powi(power)));
        let fits = |step: &f64| step * multiple >= 1.0 && (end / step).floor() <= gaps;
        let step = { steps }.find(fits).unwrap_or(end);
        (0..=(end / step) as u32)
            .map(|it| (f64::from(it) * step * multiple).round() as u64)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: Axis, most: usize) -> String {
        axis.labels(most).map(|(_, text)| text).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn labels_are_round_and_never_crowded() {
        assert_eq!(texts(Axis::linear(0, Unit::Count), 5), "0, 1");
        assert_eq!(texts(Axis::linear(1700, Unit::Count), 5), "0, 0.5k, 1k, 1.5k");
        assert_eq!(texts(Axis::linear(5 << 20, Unit::Bytes), 4), "0, 2 MiB, 4 MiB");
        assert_eq!(texts(Axis::around(30, 2000, Unit::Count), 9), "10, 100, 1k, 10k");
        assert_eq!(texts(Axis::around(500, 600, Unit::Bytes), 9), "256 B, 1 KiB");
        assert_eq!(texts(Axis::through(vec![10, 11, 12, 100], Unit::Count), 5), "10, 100");
    }
}
