//! Whether the later programs have the first one's results.

use super::{Entrant, Row};
use crate::api::Options;
use crate::observe::equal::{self, Verdict};

#[derive(Default)]
pub(super) struct Agreement {
    /// One for each later program.
    findings: Vec<Finding>,
    is_of_start: bool,
}

#[derive(Clone, PartialEq, Eq)]
enum Finding {
    /// It never gave a value where the first did.
    Uncompared,
    Equal,
    /// A sentence about the first difference.
    Differs(String),
}

impl Agreement {
    /// Takes in the rows of one size. `when` ends a sentence about a difference.
    pub fn add(&mut self, rows: &[Row], entrants: &[Entrant], options: &Options, when: &str) {
        let [first, others @ ..] = entrants else { return };
        self.findings.resize(others.len(), Finding::Uncompared);
        self.is_of_start = options.take.is_some();
        let values = |name: &str| -> Vec<&Row> {
            rows.iter().filter(|row| row.file == name && row.error.is_none()).collect()
        };
        for (other, finding) in others.iter().zip(&mut self.findings) {
            let (olds, news) = (values(first.name), values(other.name));
            let pairs = olds.iter().flat_map(|&old| news.iter().map(move |&new| (old, new)));
            if !matches!(finding, Finding::Differs(_))
                && let Some((old, new)) =
                    pairs.min_by_key(|(old, new)| old.strategy != new.strategy)
            {
                let how = disagreement([(first, old), (other, new)], options);
                let (old, new) = (old.program(), new.program());
                *finding = how.map_or(Finding::Equal, |how| {
                    Finding::Differs(format!("The result of {new} {how} that of {old}{when}."))
                });
            }
        }
    }

    fn differences(&self) -> impl Iterator<Item = &String> {
        self.findings.iter().filter_map(|finding| match finding {
            Finding::Differs(sentence) => Some(sentence),
            _ => None,
        })
    }

    pub fn verdict(&self) -> Option<bool> {
        let differs = self.differences().next().is_some();
        let is_known = !self.findings.is_empty() && !self.findings.contains(&Finding::Uncompared);
        (differs || is_known).then_some(!differs)
    }

    pub fn sentences(&self) -> Vec<String> {
        let extent = if self.is_of_start { ", as far as they are printed" } else { "" };
        let sentence = match self.verdict() {
            Some(true) => format!("The results agree{extent}."),
            None if self.findings.contains(&Finding::Equal) => {
                format!("The results agree{extent}, where there is a value.")
            }
            None if !self.findings.is_empty() => {
                "The results were not compared, for lack of a value.".into()
            }
            _ => return self.differences().cloned().collect(),
        };
        vec![sentence]
    }
}

/// A predicate such as `differs from`. Texts that differ may still be one value: functions with
/// other names for their binders, or results in two languages.
fn disagreement<'a>(
    runs: [(&Entrant<'_, 'a>, &Row); 2],
    options: &Options,
) -> Option<&'static str> {
    if runs[0].1.digest == runs[1].1.digest {
        return None;
    }
    let options = runs.map(|(_, row)| Options { strategy: row.strategy, ..options.clone() });
    match equal::compare([0, 1].map(|side| (runs[side].0.program, &options[side])), false) {
        Verdict::Equal => None,
        Verdict::Differs(_) => Some("differs from"),
        _ => Some("prints otherwise than"),
    }
}
