//! Shows a big-step proof: as a tree if that fits the page, and otherwise as an outline.

use serde::Serialize;

use super::journal::Journal;
use super::rule_names::{self, Style};
use super::tree::Tree;
use super::{Ending, Settings, tex};
use crate::diagnostic::{ErrorKind, Result, shorten};
use crate::reference::{self, Goal, Judgement, Printer, Semantics, Shown};
use crate::runtime::limits::Budget;
use crate::runtime::output::{self, Layout};
use crate::syntax::{self, Kind, Language, Store, Term};

const MIN_TERM_CHARS: usize = 20;
const MAX_BINDINGS: usize = 8;
/// The columns of the page for each level of an outline that is shown by indenting.
const COLUMNS_PER_LEVEL: usize = 8;

/// Writes the derivation of `program` as whole lines. A normal form has one for each of its parts.
///
/// A run-time error follows the part that could be derived, in which `?` is a missing value.
pub(crate) fn derivation<'a>(
    semantics: Semantics,
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    settings: Settings,
    budget: &Budget,
    journal: &mut Journal,
) -> Result<Ending> {
    let Settings { language, rules, bound, width, keeps_names, .. } = settings;
    let (budget, mut normal_form) = (Budget { max_steps: bound, ..budget.clone() }, String::new());
    let print: Printer = &mut |pending| {
        let layout = Layout { normal: true, take: settings.take, ..Layout::default() };
        output::write(store, language, layout, pending, &mut |piece| {
            normal_form += piece;
            Ok(())
        })
    };
    let goal = Goal { term: program, keeps_names, normal_form: settings.normal.then_some(print) };
    let (outcome, judgements) = reference::derive(semantics, store, goal, language, rules, &budget);
    let notation = Notation { store, language, semantics, width: width.max(MIN_TERM_CHARS) };
    for (index, proof) in judgements.chunk_by(|_, next| next.depth > 0).enumerate() {
        journal.text(if index > 0 { "\n" } else { "" })?;
        notation.write(proof, &budget, journal)?;
    }
    match outcome {
        Ok(()) if settings.normal => {
            let line = shorten(&format!("The normal form is {normal_form}"), width);
            journal.tex.iter_mut().for_each(|tex| tex.sentence(&line));
            journal.text(&format!("\n{line}\n"))?;
            journal.value = Some(normal_form);
            Ok(Ending::Value)
        }
        Ok(()) => Ok(Ending::Value),
        Err(error) if error.kind == ErrorKind::StepLimit => Ok(Ending::Bound),
        Err(error) => Err(error),
    }
}

/// One use of a rule, as text.
#[derive(Serialize)]
pub(super) struct Inference {
    pub depth: usize,
    pub conclusion: String,
    pub rule: String,
}

struct Notation<'a> {
    store: &'a Store<'a>,
    language: Language,
    semantics: Semantics,
    width: usize,
}

/// Prints a term in at most so many characters.
type Print<'p, 'a> = &'p dyn Fn(&'a Term<'a>, usize) -> String;

impl<'a> Notation<'a> {
    fn write(&self, proof: &[Judgement<'a>], budget: &Budget, journal: &mut Journal) -> Result<()> {
        if let Some(tex) = &mut journal.tex {
            let inference = |judgement: &Judgement<'a>| {
                budget.check_clock()?;
                let conclusion = self.fitted("", judgement, tex::JUDGEMENT_COLUMNS);
                Ok(Inference { depth: judgement.depth, conclusion, rule: self.rule(judgement) })
            };
            tex.proof(proof.iter().map(inference).collect::<Result<_>>()?);
        }
        let inferences = proof.iter().map(|judgement| self.inference(judgement));
        if !journal.is_json()
            && let Some(tree) = Tree::lay_out(inferences, self.width)
        {
            return tree.rows().iter().rev().try_for_each(|row| journal.text(&format!("{row}\n")));
        }
        for judgement in proof {
            budget.check_clock()?;
            match journal.is_json() {
                true => journal.json(&self.inference(judgement))?,
                false => journal.text(&self.outlined(judgement))?,
            }
        }
        Ok(())
    }

    fn inference(&self, judgement: &Judgement<'a>) -> Inference {
        let cut = |term, room| syntax::print_short(self.store, term, self.language, room);
        let conclusion = self.conclusion(judgement, &cut, self.width);
        Inference { depth: judgement.depth, conclusion, rule: self.rule(judgement) }
    }

    /// A line of the outline, in which premises follow their conclusion, indented.
    fn outlined(&self, judgement: &Judgement<'a>) -> String {
        let (depth, levels) = (judgement.depth, self.width / COLUMNS_PER_LEVEL);
        let mut start = "│ ".repeat(depth.min(levels));
        if depth > levels {
            start += &format!("[{depth}] ");
        }
        if judgement.rule.is_some() {
            start += &format!("{}  ", self.rule(judgement));
        }
        self.fitted(&start, judgement, self.width) + "\n"
    }

    /// `start` and then the conclusion, in so many columns.
    fn fitted(&self, start: &str, judgement: &Judgement<'a>, width: usize) -> String {
        let elide = |term, room| syntax::print_elided(self.store, term, self.language, room);
        let line = |room| format!("{start}{}", self.conclusion(judgement, &elide, room));
        // Each term gets the same room, which is the most that lets the line fit.
        let rooms: Vec<usize> = (1..=width).collect();
        let room = rooms.partition_point(|&room| line(room).chars().count() <= width);
        shorten(&line(room.max(1)), width)
    }

    fn rule(&self, judgement: &Judgement) -> String {
        rule_names::big_step(judgement, self.language, self.semantics)
    }

    fn conclusion(&self, judgement: &Judgement<'a>, print: Print<'_, 'a>, room: usize) -> String {
        let value = match &judgement.value {
            Some(shown @ Shown { term: Term { kind: Kind::Lambda(binder, body), .. }, .. })
                if self.semantics == Semantics::Closure =>
            {
                let (name, body) = (self.store.spelling(binder.name), print(body, room));
                format!("clos({name}, {body}, {})", self.environment(shown, print, room))
            }
            Some(shown) => print(shown.term, room),
            None => "?".to_owned(),
        };
        let (subject, arrow) =
            (print(judgement.subject.term, room), Style::of(self.language).arrow);
        match self.semantics {
            Semantics::Substitution => format!("{subject} {arrow} {value}"),
            Semantics::Closure => {
                let environment = self.environment(&judgement.subject, print, room);
                format!("{environment} ⊢ {subject} {arrow} {value}")
            }
        }
    }

    /// The part of an environment that its term mentions.
    fn environment(&self, shown: &Shown<'a>, print: Print<'_, 'a>, room: usize) -> String {
        let most = MAX_BINDINGS.min(room / 2);
        let binding =
            |&(name, term)| format!("{} ↦ {}", self.store.spelling(name), print(term, room));
        let mut bindings: Vec<_> = shown.environment.iter().take(most).map(binding).collect();
        bindings.extend((shown.environment.len() > most).then(|| "…".to_owned()));
        format!("{{{}}}", bindings.join(", "))
    }
}
