//! Tells the stack that evaluates a chain of thunks from the stack of a deep recursion.
//!
//! At one moment the two can look the same. What differs is their past: a chain was in the heap
//! before the stack began to grow, and the stack grew by using it up.

use hashbrown::HashSet;

use super::census::Kind;
use super::names::ExpressionId;
use super::{Share, Snapshot};

/// Thunks explain a stack of up to this many times their own size.
const STACK_PER_THUNK: u64 = 8;

/// Charges each deep stack to the chain that it has used up, if there is one.
pub(super) fn charge_stacks_to_chains(snapshots: &mut [Snapshot]) {
    let depths: Vec<_> =
        snapshots.iter().map(|it| it.size_where(Share::is_waiting).bytes).collect();
    let is_unexplained = |share: &Share| share.is_waiting() && share.chain.is_none();
    let mut chains = HashSet::new();
    for now in 0..snapshots.len() {
        let snapshot = &snapshots[now];
        chains.extend(snapshot.shares.iter().filter_map(|share| share.chain));
        let stack = snapshot.size_where(is_unexplained);
        if stack.percent_of(snapshot.size()) < 5 {
            continue;
        }
        let was_shallow = |&it: &usize| depths[it] + stack.bytes / 8 * 7 <= depths[now];
        let Some(start) = (0..now).rev().find(was_shallow) else { continue };
        if let Some((used_up, bytes)) = most_used_up(&snapshots[start], snapshot, &chains)
            && bytes * STACK_PER_THUNK >= stack.bytes
        {
            for share in snapshots[now].shares.iter_mut().filter(|it| is_unexplained(it)) {
                share.chain = Some(used_up);
            }
        }
    }
}

/// The expression that has lost most bytes of thunks between two snapshots, and how many. It must be
/// a known chain, or be under evaluation many times over: a deep recursion may well consume a list
/// of thunks, but it evaluates them one at a time.
fn most_used_up(
    before: &Snapshot,
    after: &Snapshot,
    chains: &HashSet<ExpressionId>,
) -> Option<(ExpressionId, u64)> {
    let bytes = |snapshot: &Snapshot, expression, kind| {
        snapshot.size_where(|it| it.expression == expression && it.kind == kind).bytes
    };
    let piles = before.ranking(|it| (it.kind == Kind::Thunk).then_some(it.expression));
    let losses = piles.into_iter().take(8).filter_map(|(expression, size)| {
        let lost = size.bytes.saturating_sub(bytes(after, expression, Kind::Thunk));
        let is_nested = bytes(after, expression, Kind::Active) * STACK_PER_THUNK >= lost;
        (is_nested || chains.contains(&expression)).then_some((expression, lost))
    });
    losses.max_by_key(|&(_, lost)| lost)
}
