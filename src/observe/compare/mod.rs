//! Programs under strategies, and what each run costs: at one size, or as a size grows.

mod agreement;
mod changes;
mod csv;
mod explanation;
mod growth;
mod measure;
mod page;
mod row;
mod sweep;
mod table;

use std::time::Duration;

use skink_machine::NODE_BYTES;

pub(crate) use self::measure::Measure;
pub(crate) use self::page::Listing;
pub(crate) use self::row::Row;
use self::row::Status;
pub(crate) use self::sweep::Sweep;
use crate::api::{Checked, Options};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::{Source, Strategy};

// Each strategy's limits. Steps and bytes end a divergent run at the same point every time; the
// clock is for a slow computer, and for arithmetic on enormous integers.
const MAX_STEPS: u64 = 30_000_000;
const MAX_HEAP: usize = 128 << 20;
const TIMEOUT: Duration = Duration::from_secs(3);

/// A smaller heap is little more than the program itself.
const NOTABLE_BYTES: u64 = 8 << 10;

/// How many pairs to print of a result that may be endless.
const PAIRS: u64 = 100;

/// The strategies that one program is compared under, unless others are chosen.
pub(crate) const STRATEGIES: [Strategy; 3] = [Strategy::Strict, Strategy::Lazy, Strategy::Name];

/// A program to be compared. All those of one comparison are in one store.
#[derive(Clone, Copy)]
pub(crate) struct Entrant<'e, 'a> {
    /// No other entrant has it.
    pub name: &'e str,
    pub program: &'e Checked<'a>,
    pub source: &'e Source,
}

pub(crate) struct Comparison {
    /// By program, and then by strategy.
    pub rows: Vec<Row>,
    /// Sentences that say what differs.
    pub explanation: Vec<String>,
    /// Whether several programs have the same results, if that is known.
    pub agrees: Option<bool>,
}

impl Comparison {
    /// Runs each program under each strategy. This fails only if one cannot be compiled, and then
    /// says which.
    pub fn of(
        entrants: &[Entrant],
        strategies: &[Strategy],
        options: &Options,
    ) -> std::result::Result<Self, Refusal> {
        let options = with_default_limits(options, entrants[0].source);
        let rows = match entrants {
            [entrant] => rows_of_one(entrant, strategies, options.clone()).map_err(|it| (0, it))?,
            _ => rows_of_each(entrants, strategies, &options, |_, _| true)?,
        };
        let (mut explanation, agrees) = match entrants {
            [entrant] => (explanation::explain(&rows, entrant.program.term), None),
            _ => changes::explain(&rows, entrants, &options),
        };
        if interruption(&rows).is_err() {
            explanation = vec![INTERRUPTED.into()];
        } else if rows.iter().any(|row| row.is_undercounted) {
            explanation.push(UNDERCOUNTED.into());
        }
        Ok(Self { rows, explanation, agrees })
    }

    /// Fails if a run was interrupted. The rows then show only how far each strategy had come.
    pub fn check_complete(&self) -> Result<()> {
        interruption(&self.rows)
    }

    fn has_several_programs(&self) -> bool {
        self.rows.iter().any(|row| row.file != self.rows[0].file)
    }
}

/// Which entrant could not be compiled, and why.
pub(crate) type Refusal = (usize, Box<Diagnostic>);

const INTERRUPTED: &str = "The comparison was interrupted.";
const UNDERCOUNTED: &str =
    "Calls and operations are counted in a second run; + marks one cut short by a limit.";

fn interruption(rows: &[Row]) -> Result<()> {
    let interrupted = rows.iter().find(|row| row.outcome() == Status::Interrupted);
    interrupted.and_then(|row| row.error.as_ref()).map_or(Ok(()), |it| Err(it.diagnostic.clone()))
}

/// The rows of one program. If its result may be endless, only the start of that is printed.
fn rows_of_one(entrant: &Entrant, chosen: &[Strategy], mut options: Options) -> Result<Vec<Row>> {
    let mut order = chosen.to_vec();
    order.sort_by_key(|&strategy| strategy != Strategy::Strict);
    let mut first = Row::of(entrant, &options, order[0])?;
    // A result that strict can print is finite. Any other may not be.
    let may_be_endless = match first.strategy {
        Strategy::Strict => first.error.is_some(),
        _ => first.outcome() == Status::Limit && !first.text.is_empty(),
    };
    if may_be_endless && options.take.is_none() && !options.shared {
        options.take = Some(PAIRS);
        if first.strategy != Strategy::Strict {
            first = Row::of(entrant, &options, first.strategy)?;
        }
    }
    let others = order[1..].iter().map(|&strategy| Row::of(entrant, &options, strategy));
    let mut rows = [Ok(first)].into_iter().chain(others).collect::<Result<Vec<_>>>()?;
    rows.sort_by_key(|row| chosen.iter().position(|&it| it == row.strategy));
    Ok(rows)
}

/// A row for each program and strategy that is wanted. All print as much, so their costs compare.
fn rows_of_each(
    entrants: &[Entrant],
    strategies: &[Strategy],
    options: &Options,
    is_wanted: impl Fn(&str, Strategy) -> bool,
) -> std::result::Result<Vec<Row>, Refusal> {
    let mut rows = Vec::new();
    for (index, entrant) in entrants.iter().enumerate() {
        for &strategy in strategies.iter().filter(|&&it| is_wanted(entrant.name, it)) {
            let mut row = Row::of(entrant, options, strategy).map_err(|it| (index, it))?;
            match (entrants, strategies) {
                ([_], _) => {}
                (_, [_]) => row.label = row.program(),
                _ => row.label = format!("{} under {}", row.program(), strategy.name()),
            }
            rows.push(row);
        }
    }
    Ok(rows)
}

/// A limit on steps or on time takes the place of both defaults, so that neither undercuts it.
/// The default for the heap is beside the data, which is no strategy's doing.
fn with_default_limits(options: &Options, source: &Source) -> Options {
    let mut options = options.clone();
    if options.max_steps.is_none() && options.timeout.is_none() {
        (options.max_steps, options.timeout) = (Some(MAX_STEPS), Some(TIMEOUT));
    }
    let data = source.arguments.iter().filter_map(|it| Some(it.data.as_ref()?.pairs));
    let beside = (2 * NODE_BYTES * data.sum::<usize>()) >> 20 << 20;
    options.max_heap = options.max_heap.or(Some(options.heap_limit().min(MAX_HEAP + beside)));
    options
}
