//! Gives every snapshot its retainers, though only some were walked.
//!
//! What one expression has made is seldom held in two ways at two nearby moments. So a snapshot that was
//! only counted shares each of its totals out as the nearest walk found it shared.

use hashbrown::HashMap;

use super::census::Kind;
use super::names::ExpressionId;
use super::size::Size;
use super::{Share, Snapshot};

/// A walk is good evidence for up to so many times what it found.
const MOST_GROWTH: u64 = 4;

/// A snapshot's shares, by what a count can tell of them.
type Holdings = HashMap<(ExpressionId, Kind), Vec<Share>>;

fn holdings(snapshot: &Snapshot) -> Holdings {
    let mut holdings = Holdings::new();
    for &share in &snapshot.shares {
        holdings.entry((share.expression, share.kind)).or_default().push(share);
    }
    holdings
}

fn total(shares: &[Share]) -> Size {
    shares.iter().map(|share| share.size).sum()
}

pub(super) fn share_out_counts(snapshots: &mut [Snapshot]) {
    let walked = snapshots.iter().filter(|it| it.path.is_some());
    let mut walks: Vec<_> = walked.map(|it| (it.step, holdings(it))).collect();
    for snapshot in snapshots.iter_mut().filter(|it| it.path.is_none()) {
        walks.sort_by_key(|&(step, _)| (step.abs_diff(snapshot.step), step));
        let shares = snapshot.shares.iter().flat_map(|&share| {
            let found = || walks.iter().filter_map(|it| it.1.get(&(share.expression, share.kind)));
            let model = found().find(|it| total(it).bytes * MOST_GROWTH >= share.size.bytes);
            let model = model.or_else(|| found().max_by_key(|it| total(it).bytes));
            model.map_or_else(|| vec![share], |model| share_out(share.size, model))
        });
        snapshot.shares = shares.collect();
    }
}

/// The shares of the peak, with the data held as it was in a snapshot near it.
pub(super) fn held_as_in(peak: &Snapshot, near_peak: &Snapshot) -> Vec<Share> {
    let (mut own, models) = (holdings(peak), holdings(near_peak));
    let shares = peak.shares.iter().flat_map(|share| {
        let key = (share.expression, share.kind);
        let alike = own.remove(&key).unwrap_or_default();
        let size = total(&alike);
        match models.get(&key).filter(|it| total(it).bytes * MOST_GROWTH >= size.bytes) {
            Some(model) if !share.is_waiting() => share_out(size, model),
            _ => alike,
        }
    });
    shares.collect()
}

/// Shares in the proportions of a model, which add up to just this size.
fn share_out(size: Size, model: &[Share]) -> Vec<Share> {
    let (whole, mut so_far, mut given) = (total(model).bytes, 0, Size::default());
    let shares = model.iter().map(|share| {
        so_far += share.size.bytes;
        let part = |all: u64| (u128::from(all) * u128::from(so_far) / u128::from(whole)) as u64;
        let due = Size { nodes: part(size.nodes), bytes: part(size.bytes) };
        let size = Size { nodes: due.nodes - given.nodes, bytes: due.bytes - given.bytes };
        given = due;
        Share { size, ..*share }
    });
    shares.filter(|share| share.size != Size::default()).collect()
}
