//! Folded stacks, for flame graphs: a line for each stack, with its frames and then its weight.

use std::collections::BTreeMap;

/// Each stack has its outermost frame first.
pub(super) fn fold<'n>(stacks: impl Iterator<Item = (Vec<&'n str>, u64)>) -> String {
    let mut weights: BTreeMap<String, u64> = BTreeMap::new();
    for (frames, weight) in stacks {
        // Only a file's name can have the format's own separators in it.
        let frames: Vec<_> = frames.iter().map(|name| name.replace([' ', ';'], "_")).collect();
        *weights.entry(frames.join(";")).or_default() += weight;
    }
    weights.iter().map(|(stack, weight)| format!("{stack} {weight}\n")).collect()
}
