use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::syntax::{Language, Source};

/// The marking work of an average minor collection, among those that `churn` adds to a program.
fn minor_work_of_churning(program: &str, optimize: bool) -> u64 {
    // The shorter run is long enough to have promoted all that was built before the churning.
    let [(work_before, count_before), (work, count)] = [600_000, 1_200_000].map(|turns| {
        // Optimised, a turn builds only one node.
        let turns = if optimize { 5 * turns } else { turns };
        let text = format!(
            "fun churn with n, t = if n = 0 then !t else churn (n - 1) (n @ n) in
             fun build with n, t = if n = 0 then t else build (n - 1) (n @ t) in
             let turns = {turns} in {program}"
        );
        let (arenas, options) = (Arenas::default(), Options { optimize, ..Options::default() });
        let source = Source::new("", &text).unwrap();
        let checked = Checked::new(&arenas, &source, Language::Lp, false).unwrap();
        let mut runtime = options.runtime(&arenas, Language::Lp, None);
        checked.run_in(&mut runtime, &options, &mut (), &mut |_| Ok(())).result.unwrap();
        let statistics = runtime.machine.statistics();
        (statistics.minor_work, statistics.collections - statistics.major_collections)
    });
    (work - work_before) / (count - count_before)
}

fn minor_work_ignores(program: &str) {
    for optimize in [false, true] {
        let [small, huge] = ["10000", "300000"]
            .map(|size| minor_work_of_churning(&program.replace("SIZE", size), optimize));
        assert!(huge <= small + 10 && huge < 200, "{small}, then {huge}");
    }
}

#[test]
fn a_minor_collection_ignores_a_huge_heap() {
    minor_work_ignores("let kept = build SIZE Nil in churn turns (0 @ 0) + !kept");
}

#[test]
fn a_minor_collection_ignores_a_huge_stack() {
    minor_work_ignores(
        "fun dive with n = if n = 0 then churn turns (0 @ 0) else dive (n - 1) + n in
         let kept = build 10000 Nil in dive SIZE + !kept",
    );
}
