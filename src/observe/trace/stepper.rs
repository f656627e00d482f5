//! Takes small steps within the limits on time and memory, for the views that show them.

use super::Ending;
use super::journal::Journal;
use super::search::Redex;
use super::small_step::State;
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
use crate::syntax::{self, Kind, Term};

/// How many nodes a term may gain before the trace gives up on it.
const MAX_GROWTH: usize = 50_000;

pub(super) struct Stepper<'s, 'a> {
    pub state: State<'a>,
    /// The number of the next step.
    pub taken: u64,
    budget: &'s Budget,
    max_nodes: usize,
    bytes: usize,
}

impl<'s, 'a> Stepper<'s, 'a> {
    pub fn new(state: State<'a>, program: &Term, budget: &'s Budget) -> Self {
        let max_nodes = program.size_up_to(usize::MAX) + MAX_GROWTH;
        Self { state, taken: 0, budget, max_nodes, bytes: 0 }
    }

    /// Ends the trace if its term has grown too large to follow.
    pub fn give_up(&self, journal: &mut Journal) -> Result<Option<Ending>> {
        if self.state.size_up_to(self.max_nodes) < self.max_nodes {
            return Ok(None);
        }
        journal.close("The term is too large to follow", self.taken, self.state.settings.width)?;
        Ok(Some(Ending::TooLarge))
    }

    /// The next redex, once the limits allow for contracting it.
    pub fn redex(&mut self) -> Result<Option<Redex<'a>>> {
        self.budget.check_clock()?;
        // The store frees nothing. A step copies the term at most twice, and marking it once.
        let copies = 3 * self.state.size_up_to(self.max_nodes) * size_of::<Term>();
        let next = self.state.redex();
        let [digits, working_space] = next.as_ref().map_or([0; 2], |it| arithmetic_bytes(it.term));
        self.bytes = self.bytes.saturating_add(copies + digits);
        if self.bytes.saturating_add(working_space) > self.budget.max_heap {
            return Err(self.budget.out_of_heap());
        }
        Ok(next)
    }

    /// Ends a trace that has no redex left. `value` is the term, if it can stand alone.
    pub fn conclude(mut self, value: Option<&Term>, journal: &mut Journal) -> Result<Ending> {
        let settings = self.state.settings;
        let note = if self.state.settings.take.take().is_some() && self.state.redex().is_some() {
            "As much as --take asks for"
        } else {
            journal.value = value.map(|it| syntax::print(self.state.store, it, settings.language));
            if settings.normal { "A normal form" } else { "A value" }
        };
        journal.close(note, self.taken, settings.width)?;
        Ok(Ending::Value)
    }
}

/// The most bytes that an operation on integers keeps, and that it or printing them takes for a while.
fn arithmetic_bytes(redex: &Term) -> [usize; 2] {
    let Kind::Binary(operator, left, right) = redex.kind else { return [0; 2] };
    let (Kind::Int(left), Kind::Int(right)) = (left.kind, right.kind) else { return [0; 2] };
    let printing = [left, right].map(|it| syntax::Conversion::MODEST.working_space(it));
    let digits = syntax::integer_bytes(left) + syntax::integer_bytes(right);
    [digits, crate::reference::working_space(operator, left, right) + printing[0] + printing[1]]
}
