//! Names the growth of a cost, where the measurements support a name.
//!
//! Unless the costs lie exactly on a polynomial, each curve f is fitted as a + b·f(n) to the
//! largest sizes. The closest wins only if it is close, and clearly closer than the next. Some curves
//! have no name: they are there to win when the truth lies between two that have.

use super::Measure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Growth {
    Constant,
    Logarithmic,
    Linear,
    Linearithmic,
    Quadratic,
    Cubic,
    Exponential,
}

type Curve = fn(f64) -> f64;

const CURVES: [(Option<Growth>, Curve); 10] = [
    (Some(Growth::Logarithmic), f64::ln),
    (None, f64::sqrt),
    (Some(Growth::Linear), |n| n),
    (Some(Growth::Linearithmic), |n| n * n.ln()),
    (None, |n| n.powf(1.5)),
    (Some(Growth::Quadratic), |n| n * n),
    (None, |n| n.powf(2.5)),
    (Some(Growth::Cubic), |n| n.powi(3)),
    (None, |n| n.powi(4)),
    // A cost that levels off.
    (None, |n| -n.recip()),
];

/// Any curve goes through two points.
pub(super) const FEWEST_SIZES: usize = 3;
/// Smaller sizes are left out once this many span this ratio, since lower terms bend their line.
const ENOUGH: (usize, f64) = (4, 8.0);
/// Over a narrower ratio of sizes every power of n looks straight.
const LEAST_SPAN: f64 = 1.5;
/// The winner's error is at most this share of the next curve's.
const CLEAR_LEAD: f64 = 0.6;
/// How far a count may be from its curve, as a share of the count.
const COUNT_TOLERANCE: f64 = 0.04;
/// A peak is sampled, and may be missed by this share.
const PEAK_TOLERANCE: f64 = 0.1;

impl Growth {
    pub fn name(self) -> &'static str {
        match self {
            Self::Constant => "1",
            Self::Logarithmic => "log n",
            Self::Linear => "n",
            Self::Linearithmic => "n log n",
            Self::Quadratic => "n^2",
            Self::Cubic => "n^3",
            Self::Exponential => "exponential",
        }
    }

    /// The name as it is printed for a reader.
    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Constant => "constant",
            Self::Quadratic => "n²",
            Self::Cubic => "n³",
            _ => self.name(),
        }
    }

    /// `points` are sizes, in order, with their costs.
    pub(super) fn of(points: &[(u64, u64)], measure: Measure) -> Option<Self> {
        let points: Vec<_> =
            points.iter().filter(|it| it.0 > 0).map(|&(n, cost)| (n as f64, cost as f64)).collect();
        let points = largest(&points);
        if points.len() < FEWEST_SIZES {
            return None;
        }
        let is_sampled = measure == Measure::PeakHeap;
        let tolerance = if is_sampled { PEAK_TOLERANCE } else { COUNT_TOLERANCE };
        let costs = || points.iter().map(|it| it.1);
        let (least, most) = (costs().fold(f64::MAX, f64::min), costs().fold(0.0, f64::max));
        let rises = points.windows(2).filter(|pair| pair[0].1 < pair[1].1).count();
        // One step up may be chance. Two, with none down, are not.
        let growth = if rises < 2 || !costs().is_sorted() {
            (most <= least * (1.0 + 2.0 * tolerance)).then_some(Self::Constant)
        } else if least > 0.0 {
            exact_power(points).or_else(|| closest(points, tolerance, is_sampled))
        } else {
            exact_power(points)
        };
        let span = points[points.len() - 1].0 / points[0].0;
        growth.filter(|&growth| growth == Self::Exponential || span >= LEAST_SPAN)
    }
}

fn largest(points: &[(f64, f64)]) -> &[(f64, f64)] {
    let suffixes = (0..points.len()).rev().map(|start| &points[start..]);
    let is_enough =
        |it: &&[(f64, f64)]| it.len() >= ENOUGH.0 && it[it.len() - 1].0 >= ENOUGH.1 * it[0].0;
    { suffixes }.find(is_enough).unwrap_or(points)
}

/// Counts often lie exactly on a polynomial, whose lower terms then do not matter. Its divided
/// differences of one order are all the same.
fn exact_power(points: &[(f64, f64)]) -> Option<Growth> {
    let mut differences: Vec<_> = points.iter().map(|it| it.1).collect();
    for (order, growth) in (1..).zip([Growth::Linear, Growth::Quadratic, Growth::Cubic]) {
        let widths = points.windows(order + 1).map(|it| it[order].0 - it[0].0);
        differences =
            differences.windows(2).zip(widths).map(|(it, width)| (it[1] - it[0]) / width).collect();
        let [first, others @ ..] = &differences[..] else { break };
        if !others.is_empty() && others.iter().all(|it| (it - first).abs() < first * 1e-9) {
            return Some(growth);
        }
    }
    None
}

/// The costs must be positive, and rise.
fn closest(points: &[(f64, f64)], tolerance: f64, is_sampled: bool) -> Option<Growth> {
    let rise = points[points.len() - 1].1 / points[0].1;
    let mut errors = CURVES.map(|(growth, curve)| {
        (growth, error_of_line(points.iter().map(|&(n, cost)| (curve(n), cost, cost))))
    });
    errors.sort_by(|a, b| a.1.total_cmp(&b.1));
    let [(winner, error), (_, next), ..] = errors;

    let error_of_logarithms =
        |curve: Curve| error_of_line(points.iter().map(|&(n, cost)| (curve(n), cost.ln(), 1.0)));
    let (exponential, any_power) = (error_of_logarithms(|n| n), error_of_logarithms(f64::ln));
    if rise >= 2.0 && exponential <= CLEAR_LEAD * error.min(any_power) {
        return (exponential <= tolerance * rise.ln()).then_some(Growth::Exponential);
    }
    // A large fixed cost must not make every curve look close.
    let is_close = |error: f64| error <= tolerance * (1.0 - rise.recip());
    let straight = error_of_line(points.iter().map(|&(n, cost)| (n, cost, cost)));
    match winner {
        // A sampled peak strays from a straight line as far as n log n does, so if that fits far
        // better, either may be true.
        Some(Growth::Linear | Growth::Linearithmic) if is_sampled && is_close(straight) => {
            (straight <= 8.0 * error).then_some(Growth::Linear)
        }
        _ => winner.filter(|_| is_close(error) && error <= CLEAR_LEAD * next),
    }
}

/// Fits y = a + b·x by least squares, and gives the largest error. Each point is x, y, and the
/// scale on which its error is measured.
fn error_of_line(points: impl Iterator<Item = (f64, f64, f64)> + Clone) -> f64 {
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        points.clone().map(|(x, y, scale)| term(x, y) / (scale * scale)).sum()
    };
    let weight = sum(&|_, _| 1.0);
    let (mean_x, mean_y) = (sum(&|x, _| x) / weight, sum(&|_, y| y) / weight);
    let slope = sum(&|x, y| (x - mean_x) * (y - mean_y)) / sum(&|x, _| (x - mean_x).powi(2));
    let errors = points.map(|(x, y, scale)| (mean_y + slope * (x - mean_x) - y).abs() / scale);
    errors.max_by(f64::total_cmp).filter(|it| it.is_finite()).unwrap_or(f64::INFINITY)
}

#[cfg(test)]
mod tests {
    use super::*;

    const DOUBLING: &[u64] = &[100, 200, 400, 800, 1600, 3200, 6400];

    fn named(sizes: &[u64], measure: Measure, cost: Curve) -> Option<&'static str> {
        let points: Vec<_> = sizes.iter().map(|&n| (n, cost(n as f64).round() as u64)).collect();
        Growth::of(&points, measure).map(Growth::name)
    }

    #[test]
    fn a_curve_is_named_through_its_fixed_cost_and_lower_terms() {
        let curves: [(&str, Curve); 9] = [
            ("1", |_| 0.0),
            ("1", |_| 17.0),
            ("log n", |n| 5.0 + 3.0 * n.log2().floor()),
            ("n", |n| 3.0 * n + 1.0),
            ("n", |n| 1e6 + n),
            ("n log n", |n| n * n.log2() + 2.0 * n),
            ("n log n", |n| n * n.log2() - n),
            ("n^2", |n| n * n / 2.0 + 9.0 * n + 40.0),
            ("n^3", |n| n * (n + 1.0) * (n + 2.0) / 6.0),
        ];
        for sizes in [DOUBLING, &DOUBLING[..3], &[0, 16, 32, 64, 128, 256]] {
            for (name, cost) in curves {
                assert_eq!(named(sizes, Measure::Calls, cost), Some(name), "{sizes:?}");
            }
        }
    }

    #[test]
    fn exponentials_are_told_from_powers() {
        for sizes in [&[4, 8, 16][..], &[10, 12, 14, 16], &[20, 22, 24], &[5, 10, 15, 20]] {
            for cost in
                [|n| 1.618_f64.powf(n), |n| n * n.exp2(), |n| n.exp2() + 3.0 * n] as [Curve; 3]
            {
                assert_eq!(named(sizes, Measure::Calls, cost), Some("exponential"), "{sizes:?}");
            }
            assert_eq!(named(sizes, Measure::Calls, |n| n.powi(6)), None, "{sizes:?}");
        }
    }

    #[test]
    fn what_fits_no_name_gets_none() {
        let curves: [Curve; 6] = [
            |n| 10.0 * n.sqrt(),
            |n| n.powf(1.585),
            |n| n.powf(2.5),
            |n| n.powi(4),
            |n| 1e6 / n,
            |n| if n > 300.0 && n < 3000.0 { 900.0 } else { n },
        ];
        for sizes in [DOUBLING, &DOUBLING[..3]] {
            for (index, cost) in curves.into_iter().enumerate() {
                assert_eq!(named(sizes, Measure::Calls, cost), None, "{index} at {sizes:?}");
            }
        }
        assert_eq!(named(&[100, 200], Measure::Calls, |n| n), None);
        assert_eq!(named(&[1000, 1001, 1002], Measure::Calls, |_| 7.0), None);
    }

    #[test]
    fn the_error_of_sampling_is_not_taken_for_growth() {
        let of = |peaks: [u64; 4]| {
            let points: Vec<_> = DOUBLING.iter().copied().zip(peaks).collect();
            Growth::of(&points, Measure::PeakHeap)
        };
        assert_eq!(of([560, 560, 560, 608]), Some(Growth::Constant));
        assert_eq!(of([5000, 9500, 19_900, 40_000]), Some(Growth::Linear));
        assert_ne!(of([1304, 2112, 4128, 8272]), Some(Growth::Linearithmic));
        assert_ne!(of([1504, 1576, 1576, 1648]), Some(Growth::Constant));
    }
}
