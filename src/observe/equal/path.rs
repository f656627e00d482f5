//! The way from a whole result to one of its parts, in words.

use crate::syntax::{Constructor, Language};

/// So many runs of equal steps are named, at each end of a longer path.
const RUNS_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Field(Constructor, usize),
    Body,
    Argument(usize),
}

/// Equal steps in a row take one entry, so a list or a numeral of any length has a short path.
#[derive(Default)]
pub(super) struct Path(Vec<(Step, u64)>);

/// The length that a path had.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    runs: usize,
    pub last_run: u64,
}

impl Path {
    pub fn mark(&self) -> Mark {
        Mark { runs: self.0.len(), last_run: self.0.last().map_or(0, |it| it.1) }
    }

    pub fn go_back_to(&mut self, mark: Mark) {
        self.0.truncate(mark.runs);
        self.0.last_mut().into_iter().for_each(|last| last.1 = mark.last_run);
    }

    pub fn go(&mut self, step: Step, times: u64) {
        match self.0.last_mut() {
            Some((last, count)) if *last == step => *count += times,
            _ => self.0.push((step, times)),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    pub fn describe(&self, language: Language) -> String {
        let word = |&(step, count): &(Step, u64)| {
            let word = match step {
                Step::Field(Constructor::Pair, side) if language.is_trees() => {
                    ["left", "right"][side].into()
                }
                Step::Field(Constructor::Pair, side) => ["head", "tail"][side].into(),
                Step::Field(Constructor::Tuple, side) => format!("field {}", side + 1),
                Step::Field(Constructor::Choice(_), _) => "content".into(),
                Step::Body => "body".into(),
                Step::Argument(index) => format!("argument {}", index + 1),
            };
            if count == 1 { word } else { format!("{word} × {count}") }
        };
        let (start, rest) = self.0.split_at(self.0.len().min(RUNS_SHOWN));
        let (middle, end) = rest.split_at(rest.len().saturating_sub(RUNS_SHOWN));
        let gap = (!middle.is_empty()).then(|| "…".into());
        let words: Vec<String> =
            start.iter().map(word).chain(gap).chain(end.iter().map(word)).collect();
        if words.is_empty() { "the top".into() } else { words.join(", ") }
    }
}
