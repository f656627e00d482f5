//! What the peak is, in plain words.
//!
//! The peak is split among three kinds of cause: chains of thunks, the stack of a deep recursion, and
//! what each retainer holds. Each large cause gets a sentence that says what was seen. None promises
//! a cure, since only a run can show that a change works; that is what `suggest` is for.

use std::cmp::{Ordering, Reverse};

use bytesize::ByteSize;

use super::census::Kind;
use super::delays::{Delay, delay_around};
use super::names::{Expression, ExpressionId, RetainerId};
use super::size::Size;
use super::{Profile, SMALL_BYTES, Share, Snapshot};
use crate::api::Checked;
use crate::observe::chart::listed;

/// A cause is named if it is this much of the peak.
const LEAST_PERCENT: u64 = 20;
const MOST_CAUSES: usize = 3;

/// How many of the expressions that make chains are named. The rest are counted.
const MOST_CHAINS: usize = 3;

/// A chain is worth a mention if the largest is no more than this many times its size.
const LARGEST_TO_LEAST: u64 = 8;

/// A chain's sentence mentions its stack, and its data, if that is this much of it.
const NOTABLE_PERCENT: u64 = 5;

const CHAINS: &str = "chains of thunks";
const A_CHAIN: &str = "a chain of thunks, each holding the one before";

/// So many sites are named as the makers of some data, or fewer if they make this much of it.
const MOST_MAKERS: usize = 3;
const NEARLY_ALL_PERCENT: u64 = 90;

/// A large part of the heap at one step. The reports have a table of these, and a sentence for each.
pub(super) struct Cause {
    /// For the table.
    pub heading: String,
    /// Such as ``a stream made by `n @ l` at 1:20, whose head is held by the definition `xs` ``.
    pub phrase: String,
    pub size: Size,
    pub step: u64,
}

impl Profile<'_> {
    /// Code in it stands between backticks.
    pub(super) fn sentence(&self, Cause { phrase, size, step, .. }: &Cause) -> String {
        match step.cmp(&self.peak().step) {
            Ordering::Equal => {
                format!("{}% of the peak is {phrase}.", size.percent_of(self.peak().size()))
            }
            Ordering::Less => format!("Earlier, {} is {phrase}.", ByteSize(size.bytes)),
            Ordering::Greater => format!("Later, {} is {phrase}.", ByteSize(size.bytes)),
        }
    }
}

/// Gives the causes of the peak, and a sentence that points to `--suggest` if that may help.
pub(super) fn diagnose(profile: &Profile, program: &Checked) -> (Vec<Cause>, Option<String>) {
    if profile.is_small() {
        return (Vec::new(), None);
    }
    let (snapshot, diagnosis) = (profile.peak(), Diagnosis { profile, program });
    let (whole, in_chain) = (snapshot.size(), chains_of(snapshot));
    let is_recursion = |share: &Share| share.is_waiting() && !in_chain(share);
    let is_kept = |it: &Share| !it.is_waiting() && !in_chain(it) && it.kind != Kind::Program;
    let is_large = |size: Size| size.percent_of(whole) >= LEAST_PERCENT;

    let mut causes = Vec::new();
    let mut add = |size, heading: &str, phrase| {
        causes.push(Cause { heading: heading.into(), phrase, size, step: snapshot.step });
    };
    let (chains, recursion) = (snapshot.size_where(&in_chain), snapshot.size_where(is_recursion));
    let mut named = if is_large(chains) { notable_chains(snapshot, &[]) } else { Vec::new() };
    if is_large(chains) {
        add(chains, CHAINS, format!("{A_CHAIN}: {}", diagnosis.chains(snapshot, &named)));
    }
    if is_large(recursion) {
        let waiting = listed(&diagnosis.makers(snapshot, is_recursion, is_recursion));
        add(
            recursion,
            "deep recursion",
            format!("the stack of a deep recursion, waiting in {waiting}"),
        );
    }
    let retainers = snapshot.ranking(|share| is_kept(share).then_some(share.retainer));
    for (retainer, size) in retainers.into_iter().filter(|&(_, size)| is_large(size)) {
        let phrase = diagnosis.kept(retainer, |it| is_kept(it) && it.retainer == retainer);
        add(size, &format!("data held by {}", profile.retainers[retainer].name), phrase);
    }
    causes.sort_by_key(|cause| Reverse(cause.size.bytes));
    causes.truncate(MOST_CAUSES);

    if let Some((cause, others)) = diagnosis.chains_off_peak(&named) {
        causes.push(cause);
        named.extend(others);
    }
    let is_thunk =
        |it: &Share| it.kind == Kind::Thunk || profile.retainers[it.retainer].thunk.is_some();
    let has_thunks = !named.is_empty() || is_large(snapshot.size_where(is_thunk));
    (causes, (has_thunks && !profile.suspects.is_empty()).then(|| diagnosis.advice(&named)))
}

/// Tells which shares to blame on chains. The data that hangs from a chain is blamed on it too,
/// unless it dwarfs the chain: a few thunks may hold much that is needed anyway.
fn chains_of(snapshot: &Snapshot) -> impl Fn(&Share) -> bool + use<> {
    let is_link = |it: &Share| it.chain.is_some() && (it.kind == Kind::Thunk || it.is_waiting());
    let all = snapshot.size_where(|share| share.chain.is_some());
    let counts_data = snapshot.size_where(is_link).bytes >= all.bytes / 8;
    move |share| is_link(share) || (counts_data && share.chain.is_some())
}

/// The expressions of a snapshot's largest chains, but for some that are known.
fn notable_chains(snapshot: &Snapshot, known: &[ExpressionId]) -> Vec<ExpressionId> {
    let in_chain = chains_of(snapshot);
    let ranking =
        snapshot.ranking(|it| it.chain.filter(|chain| in_chain(it) && !known.contains(chain)));
    let least = ranking.first().map_or(0, |largest| largest.1.bytes / LARGEST_TO_LEAST);
    ranking.iter().filter(|it| it.1.bytes >= least).map(|it| it.0).collect()
}

struct Diagnosis<'d, 'a> {
    profile: &'d Profile<'d>,
    program: &'d Checked<'a>,
}

impl Diagnosis<'_, '_> {
    /// The quotations of the rows of the table that make up some shares. The first is that
    /// with the most of what `is_typical`.
    fn makers(
        &self,
        snapshot: &Snapshot,
        is_wanted: impl Fn(&Share) -> bool,
        is_typical: impl Fn(&Share) -> bool,
    ) -> Vec<String> {
        let expressions = &self.profile.expressions;
        let record =
            |share: &Share| is_wanted(share).then_some(expressions[share.expression].record);
        let first = snapshot.ranking(|share| record(share).filter(|_| is_typical(share)));
        let mut ranking = snapshot.ranking(record);
        ranking.sort_by_key(|it| Some(it.0) != first.first().map(|first| first.0));
        let (whole, mut so_far, mut makers) =
            (snapshot.size_where(&is_wanted), Size::default(), Vec::new());
        for (expression, size) in ranking {
            if so_far.percent_of(whole) >= NEARLY_ALL_PERCENT {
                break;
            } else if makers.len() == MOST_MAKERS {
                makers.push("other sites".into());
                break;
            }
            makers.push(expressions[expression].quotation.clone());
            so_far += size;
        }
        makers
    }

    fn chains(&self, snapshot: &Snapshot, chains: &[ExpressionId]) -> String {
        let in_chain = |share: &Share| share.chain.is_some_and(|it| chains.contains(&it));
        let whole = snapshot.size_where(in_chain);
        let (named, others) = chains.split_at(chains.len().min(MOST_CHAINS));
        let mut links: Vec<_> = named.iter().map(|&expression| self.link(expression)).collect();
        links.extend((!others.is_empty()).then(|| format!("{} more", others.len())));
        let is_stack = |it: &Share| in_chain(it) && it.kind == Kind::Stack;
        let is_held =
            |it: &Share| in_chain(it) && !it.is_waiting() && !chains.contains(&it.expression);
        let mut besides = Vec::new();
        if snapshot.size_where(is_stack).percent_of(whole) >= NOTABLE_PERCENT {
            besides.push("the stack that evaluates it".into());
        }
        if snapshot.size_where(is_held).percent_of(whole) >= NOTABLE_PERCENT {
            besides.push(format!(
                "what it holds of {}",
                listed(&self.makers(snapshot, is_held, is_held))
            ));
        }
        let with = if besides.is_empty() { "" } else { ", with " };
        format!("unevaluated {}{with}{}", listed(&links), besides.join(", and "))
    }

    /// Such as `` `a + 1` at 1:40 (bound to `a`) ``.
    fn link(&self, expression: ExpressionId) -> String {
        let expression = &self.profile.expressions[expression];
        let delay = expression.span.and_then(|span| delay_around(self.program.term, span));
        let is_whole = |delay: &Delay| Some(delay.term.bare().span) == expression.span;
        match delay.filter(is_whole).and_then(|delay| delay.binder) {
            Some((binder, _)) => {
                let name = self.program.store().spelling(binder.name);
                format!("{} (bound to `{name}`)", expression.quotation)
            }
            None => expression.quotation.clone(),
        }
    }

    /// Names the first of some chains that a strict binder could break.
    fn advice(&self, chains: &[ExpressionId]) -> String {
        let forcing = chains.iter().find_map(|&expression| {
            let Expression { span, quotation, .. } = &self.profile.expressions[expression];
            let delay = delay_around(self.program.term, (*span)?).filter(Delay::may_be_forced)?;
            let name = delay.binder.map(|(binder, _)| self.program.store().spelling(binder.name));
            Some(format!(
                "{quotation}{}",
                name.map(|it| format!(" with `!{it}`")).unwrap_or_default()
            ))
        });
        match forcing {
            Some(it) => format!("Forcing {it} may help: `skink profile --suggest` tests that."),
            None => "`skink profile --suggest` tests whether strict binders would help.".into(),
        }
    }

    /// A large chain at another time would be the peak, once the present one was mended.
    fn chains_off_peak(&self, named: &[ExpressionId]) -> Option<(Cause, Vec<ExpressionId>)> {
        let others = self.profile.snapshots.iter().filter(|it| it.step != self.profile.peak().step);
        let sizes = others.map(|snapshot| {
            let in_chain = chains_of(snapshot);
            let is_new = |it: &Share| it.chain.is_some_and(|chain| !named.contains(&chain));
            (snapshot, snapshot.size_where(|it| in_chain(it) && is_new(it)))
        });
        let (snapshot, size) = sizes.max_by_key(|(_, size)| size.bytes)?;
        let is_large = size.percent_of(self.profile.peak().size()) >= LEAST_PERCENT / 2;
        (is_large && size.bytes >= SMALL_BYTES).then(|| {
            let others = notable_chains(snapshot, named);
            let chains = self.chains(snapshot, &others);
            let what = if named.is_empty() { A_CHAIN } else { "another chain" };
            let phrase = format!("{what}: {chains}");
            (Cause { heading: CHAINS.into(), phrase, size, step: snapshot.step }, others)
        })
    }

    fn kept(&self, retainer: RetainerId, is_kept: impl Fn(&Share) -> bool) -> String {
        let (snapshot, retainer) =
            (self.profile.peak(), &self.profile.retainers[retainer].description);
        let whole = snapshot.size_where(&is_kept);
        let percent = |is_part: &dyn Fn(&Share) -> bool| {
            snapshot.size_where(|it| is_kept(it) && is_part(it)).percent_of(whole)
        };
        let is_stream = |it: &Share| self.profile.expressions[it.expression].is_stream;
        if percent(&is_stream) >= 25 {
            let makers = listed(&self.makers(snapshot, &is_kept, is_stream));
            return format!("a stream made by {makers}, whose head is held by {retainer}");
        }
        let kinds = [(Kind::Thunk, "unevaluated"), (Kind::PartialApplication, "closures made by")];
        let (words, makers) = match kinds
            .into_iter()
            .find(|&(kind, _)| percent(&|it| it.kind == kind) >= 50)
        {
            Some((kind, words)) => (words, self.makers(snapshot, &is_kept, |it| it.kind == kind)),
            None => ("evaluated data made by", self.makers(snapshot, &is_kept, &is_kept)),
        };
        format!("{words} {}, held by {retainer}", listed(&makers))
    }
}
