//! The sampler, compared with one that looks at the heap all the time.

use proptest::prelude::*;
use skink_machine::{Machine, Scope};

use super::{HeapCurve, Point};
use crate::api::{Checked, Options};
use crate::compile::{Arenas, Sources};
use crate::diagnostic::Result;
use crate::observe::chart::Series;
use crate::properties::config;
use crate::runtime::Observer;
use crate::syntax::{self, Language, Source};

const DENSE_SAMPLES: u64 = 500;

const FUNCTIONS: &str = "
fun build with !n, !l = if n then build (n - 1) (n @ l) else l in
fun length with !l, !n = if isnil l then n else length (#l) (n + 1) in
fun wait with !n = if n then wait (n - 1) else 0 in
fun deep with !n = if n then deep (n - 1) + 1 else 0 in
fun pile with !n, a = if n then pile (n - 1) (a + 1) else a in
let hold = lambda !l, n. if wait n then 0 else isnil l in
";

/// The heap rises and falls slowly, or at once, or not at all.
fn phase() -> impl Strategy<Value = String> {
    (0..5, 300..12_000, 0..30_000).prop_map(|(shape, size, time)| match shape {
        0 => format!("wait {time}"),
        1 => format!("length (build {size} Nil) 0"),
        2 => format!("hold (build {size} Nil) {time}"),
        3 => format!("deep {size}"),
        _ => format!("pile {size} 0"),
    })
}

struct Dense {
    gap: u64,
    points: Vec<Point>,
}

impl Observer for Dense {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        machine.collect(Scope::Major);
        self.points.push(Point {
            step: machine.thread().steps(),
            bytes: machine.heap.live_bytes() as u64,
        });
        Ok(self.gap)
    }
}

/// The real sampler, and the first step at which its search for changes had no budget left.
#[derive(Default)]
struct Sparse {
    curve: HeapCurve,
    spent_at: Option<u64>,
}

impl Observer for Sparse {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64> {
        if self.curve.sampler.budgets_spent(machine) > 0 {
            self.spent_at.get_or_insert(machine.thread().steps());
        }
        self.curve.observe(machine, sources, is_last)
    }
}

/// The sampler's chart of a program, the true one, and the step at which the budget was spent.
fn charts(text: &str, options: &Options) -> (Vec<Point>, Vec<Point>, u64) {
    let (arenas, source) = (Arenas::default(), Source::new("phases", text).unwrap());
    let program = Checked::of(&arenas, &source, Language::Lp, options).unwrap();
    let run = |observer: &mut dyn Observer| {
        let mut runtime = options.runtime(&arenas, Language::Lp, None);
        program.run_in(&mut runtime, options, observer, &mut |_| Ok(())).result.unwrap();
        runtime
    };
    let mut sparse = Sparse::default();
    let mut runtime = run(&mut sparse);
    let chart = sparse.curve.finish(&mut runtime.machine);
    let mut dense =
        Dense { gap: (runtime.machine.thread().steps() / DENSE_SAMPLES).max(1), points: vec![] };
    run(&mut dense);
    (chart, dense.points, sparse.spent_at.unwrap_or(u64::MAX))
}

fn assert_true_shape(text: &str, options: &Options) {
    let (chart, truth, _) = charts(text, options);
    assert_alike(&chart, &truth, u64::MAX);
}

fn assert_alike(chart: &[Point], truth: &[Point], spent_at: u64) {
    let (steps, peak) =
        (chart[chart.len() - 1].step, truth.iter().map(|it| it.bytes).max().unwrap());
    assert!(chart.len() <= 256);
    for pair in chart.windows(2) {
        assert!((pair[1].step - pair[0].step) * 100 <= (steps * 3).max(100), "{pair:?} of {steps}");
    }

    // Each height is drawn, and nothing is drawn that was not there, give or take one gap. Once the
    // budget is spent, only the peak and the heights that last for a whole gap are sure to be drawn.
    let (gap, slack) = (steps * 3 / 100 + 1, |bytes: u64| bytes / 8 + peak / 20 + 1024);
    let heights = |points: &[Point], from: u64, to: u64| {
        Vec::from_iter(points.iter().filter(|it| (from..=to).contains(&it.step)).map(|it| it.bytes))
    };
    let near =
        |points, step: u64| heights(points, step.saturating_sub(gap), step + gap).into_iter();
    let points = chart.iter().map(|it| (it.step, it.bytes)).collect();
    let (line, mut error) = (Series { name: String::new(), points }, 0);
    for &Point { step, bytes } in truth {
        let lasting = heights(truth, step, step + gap).into_iter().min().unwrap();
        let due = if step + gap < spent_at || bytes == peak { bytes } else { lasting };
        let drawn = line.bytes_at(step as f64) as u64;
        assert!(near(chart, step).any(|it| it + slack(due) >= due), "{due} at {step} is missed");
        assert!(
            near(truth, step).any(|it| drawn <= it + slack(drawn)),
            "{drawn} at {step} is high"
        );
        error += drawn.abs_diff(bytes);
    }
    let mean_error = error / truth.len() as u64;
    assert!(mean_error <= peak / 25 + 256, "off by {mean_error} on average, with a peak of {peak}");
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn the_chart_has_the_shape_that_a_dense_sampler_sees(
        phases in prop::collection::vec(phase(), 2..7),
        is_lazy: bool,
        optimize: bool,
    ) {
        let strategy = if is_lazy { syntax::Strategy::Lazy } else { syntax::Strategy::Strict };
        let options = Options { strategy, optimize, ..Options::default() };
        assert_true_shape(&format!("{FUNCTIONS}{}", phases.join(" + ")), &options);
    }
}

#[test]
fn a_fall_and_a_second_lower_rise_are_drawn_as_they_are() {
    for optimize in [false, true] {
        let text = include_str!("../../../tests/profile/programs/two-phases.lp");
        assert_true_shape(
            &text.replace("0000", "000"),
            &Options { optimize, ..Options::default() },
        );
    }
}

#[test]
fn spikes_keep_their_tips_until_the_budget_is_spent_and_their_shape_after_that() {
    let phases = "length (build 8146 Nil) 0 + pile 8896 0 + pile 6942 0 + pile 7471 0";
    let options = Options { strategy: syntax::Strategy::Lazy, ..Options::default() };
    assert_true_shape(&format!("{FUNCTIONS}{phases}"), &options);
    let (chart, truth, spent_at) =
        charts(&format!("{FUNCTIONS}{}", [phases; 3].join(" + ")), &options);
    assert!(spent_at < u64::MAX);
    assert_alike(&chart, &truth, spent_at);
}
