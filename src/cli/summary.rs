//! What `--stats` shows.

use bytesize::ByteSize;
use skink_machine::{NODE_BYTES, Word};

use crate::api::Statistics;
use crate::observe::chart::{HumanCount, counted, labelled, seconds};

pub(super) fn summary(statistics: &Statistics) -> String {
    let sized = |count: u64, unit: &str, bytes: usize| {
        format!("{} {unit} ({})", HumanCount(count), ByteSize(count.saturating_mul(bytes as u64)))
    };
    let mut rows = vec![
        ("reductions", HumanCount(statistics.reductions).to_string()),
        ("allocated", sized(statistics.allocated_nodes, "nodes", NODE_BYTES)),
        ("peak live", sized(statistics.peak_live_nodes, "nodes", NODE_BYTES)),
        ("peak stack", sized(statistics.peak_stack, "words", size_of::<Word>())),
        ("collections", HumanCount(statistics.collections).to_string()),
        ("collector", seconds(statistics.gc_time)),
    ];
    rows.extend(statistics.memo_summary().map(|counts| ("memo", counts)));
    if statistics.native_functions > 0 {
        let functions = counted(statistics.native_functions, "function");
        let time = seconds(statistics.compile_time);
        rows.push(("native code", format!("{functions}, compiled in {time}")));
    }
    if statistics.unoptimized_definitions > 0 {
        rows.push(("unoptimized", counted(statistics.unoptimized_definitions, "definition")));
    }
    rows.push(("time", seconds(statistics.time)));
    labelled(rows).join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rows_of_the_optimiser_appear_only_when_they_count_something() {
        let mut statistics = Statistics::default();
        assert_eq!(summary(&statistics).lines().count(), 7);
        (statistics.native_functions, statistics.unoptimized_definitions) = (1200, 1);
        let rows = "native code  1,200 functions, compiled in 0.000 s\nunoptimized  1 definition\n";
        assert!(summary(&statistics).contains(rows));
    }
}
