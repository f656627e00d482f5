//! Says in words where growth differs, and what dropped out.

use super::{Column, Sweep};
use crate::observe::chart::{HumanCount, listed, plain};
use crate::observe::compare::growth::{FEWEST_SIZES, Growth};
use crate::observe::compare::{INTERRUPTED, Measure, Status, UNDERCOUNTED};

impl Sweep {
    pub fn explanation(&self) -> Vec<String> {
        if self.check_complete().is_err() {
            return vec![INTERRUPTED.into()];
        }
        let all = self.columns();
        let mut sentences: Vec<_> =
            Measure::SWEPT.into_iter().filter_map(|measure| growth(&all, measure)).collect();
        sentences.extend(all.iter().flat_map(mishaps));
        if self.rows().any(|row| row.is_function) {
            sentences.push("A result is a function: `--arg` gives the arguments before n.".into());
        }
        sentences.extend(self.agreement.sentences());
        let unnamed = |it: &Column| Measure::SWEPT.iter().any(|&cost| it.growth(cost).is_none());
        if all.iter().any(unnamed) {
            sentences.push(format!(
                "? marks a growth that the data does not settle. It takes {FEWEST_SIZES} sizes or more, well apart."
            ));
        }
        if self.rows().any(|row| row.is_undercounted && row.error.is_none()) {
            sentences.push(UNDERCOUNTED.into());
        }
        sentences
    }
}

/// Such as `Calls grow as n under strict and lazy, but as n² under name.`
fn growth(all: &[Column], measure: Measure) -> Option<String> {
    let mut groups: Vec<(Growth, Vec<&str>)> = Vec::new();
    for column in all {
        let Some(growth) = column.growth(measure) else { continue };
        match groups.iter_mut().find(|group| group.0 == growth) {
            Some((_, labels)) => labels.push(&column.first().label),
            None => groups.push((growth, vec![&column.first().label])),
        }
    }
    groups.sort_by_key(|group| group.0);
    let is_one_program = all.iter().all(|it| it.first().file == all[0].first().file);
    let (subject, s) = match measure {
        Measure::Calls => ("Calls", ""),
        Measure::Operations => ("Operations", ""),
        _ => ("The peak heap", "s"),
    };
    let clause = |(growth, labels): &(Growth, Vec<&str>)| {
        let predicate = match growth {
            Growth::Constant => format!("stay{s} constant"),
            Growth::Exponential => format!("grow{s} exponentially"),
            _ => format!("grow{s} as {}", growth.symbol()),
        };
        match (labels.len() == all.len(), is_one_program) {
            (true, _) if all.len() == 1 => predicate,
            (true, true) => format!("{predicate} under each strategy"),
            (true, false) => format!("{predicate} in each program"),
            (false, true) => format!("{predicate} under {}", listed(labels)),
            (false, false) => format!("{predicate} in {}", listed(labels)),
        }
    };
    let clauses: Vec<_> = groups.iter().map(clause).collect();
    Some(match clauses.split_first()? {
        (only, []) => format!("{subject} {only}."),
        (least, others) => format!("{subject} {least}, but {}.", listed(others)),
    })
}

/// The first error, and the limit.
fn mishaps(column: &Column) -> impl Iterator<Item = String> {
    [Status::Error, Status::Limit].into_iter().filter_map(|status| {
        let &(n, row) = column.runs.iter().find(|(_, row)| row.outcome() == status)?;
        let sequel = match status {
            Status::Error => format!(": {}", row.error.as_ref()?.diagnostic.message),
            _ => ", and drops out".into(),
        };
        let sentence = format!("{} {} when n is {}{sequel}.", row.label, row.fate(), HumanCount(n));
        Some(plain(&sentence))
    })
}
