//! Writes a result for Graphviz, as boxes and arrows. Each pair is one box, however often it is reached.
//!
//! A box has a cell for each field. It is written once the last of those has been evaluated.

use std::fmt::Write;

use dashu_int::ops::BitTest;
use hashbrown::HashMap;

use super::printer::Walk;
use super::writer::Position;
use super::{Part, Pending};
use crate::diagnostic::{Result, inert, shorten};
use crate::syntax::{Constructor, Unary, describe_integer, print_short};

const LABEL_CHARS: usize = 60;
/// An estimate of the memory that knowing a box again takes.
pub(super) const BYTES_PER_BOX: usize = 48;

const OPENING: &str = "digraph result {\n  node [shape=record, height=0.3, fontname=monospace]\n";

/// A box that waits for a field.
pub(super) struct OpenBox {
    pub number: usize,
    /// Its cells so far, and the arrows from them.
    pub cells: Vec<String>,
    pub arrows: String,
    /// Where its missing fields stand, the next last.
    pub fields: Vec<Position>,
    pub binders: usize,
}

#[derive(Default)]
pub(super) struct Dot {
    /// Innermost last.
    pub open: Vec<OpenBox>,
    /// The box of each of the engine's pairs.
    pub numbers: HashMap<u64, usize>,
    pub count: usize,
}

impl Dot {
    pub fn write<'a>(
        &mut self,
        walk: &mut Walk<'a, '_>,
        pending: &mut dyn Pending<'a>,
    ) -> Result<()> {
        while self.count == 0 || !self.open.is_empty() {
            let parent = self.open.last();
            let position =
                parent.and_then(|it| it.fields.last()).copied().unwrap_or(Position::Whole);
            let binders = parent.map_or(0, |it| it.binders);
            walk.kept = BYTES_PER_BOX * self.numbers.len() + 4 * size_of_val(&self.open[..]);
            walk.binders.keep(binders);
            let part = walk.next(pending, position)?;
            let mut text = String::from(if self.count == 0 { OPENING } else { "" });
            self.add(part, binders, walk, pending, &mut text);
            text += if self.open.is_empty() { "}" } else { "" };
            walk.writer.text(&text)?;
            walk.writer.out.commit();
        }
        Ok(())
    }

    /// Puts a part in the next cell, and adds to the text the boxes that are then whole.
    fn add<'a>(
        &mut self,
        part: Option<Part<'a>>,
        binders: usize,
        walk: &mut Walk<'a, '_>,
        pending: &mut dyn Pending<'a>,
        text: &mut String,
    ) {
        let known =
            if let Some(Part::Data(_, id)) = part { self.numbers.get(&id).copied() } else { None };
        let part = match known {
            Some(_) => part.inspect(|it| it.skip_fields(pending)),
            None => part.and_then(|part| walk.admit(pending, part)),
        };
        let (label, fields) = part.as_ref().map_or(("...".into(), vec![]), |it| describe(it, walk));
        let is_new = known.is_none() && (!fields.is_empty() || self.open.is_empty());
        let target = known.or(is_new.then_some(self.count));
        if let Some(parent) = self.open.last_mut() {
            let (from, port) = (parent.number, parent.cells.len());
            parent.fields.pop();
            parent.cells.push(target.map_or_else(|| label.clone(), |_| format!("<f{port}>")));
            parent.arrows.extend(target.map(|to| format!("  n{from}:f{port} -> n{to}\n")));
            self.close_if_whole(text);
        }
        if is_new {
            if let Some(Part::Data(_, id)) = part {
                self.numbers.insert(id, self.count);
            }
            let binders = binders + usize::from(matches!(part, Some(Part::Lambda(_))));
            let cells = Vec::from_iter(Some(label).filter(|it| !it.is_empty()));
            self.open.push(OpenBox {
                number: self.count,
                cells,
                arrows: String::new(),
                fields,
                binders,
            });
            self.count += 1;
            self.close_if_whole(text);
        }
    }

    fn close_if_whole(&mut self, text: &mut String) {
        if let Some(whole) = self.open.pop_if(|it| it.fields.is_empty()) {
            let (number, label) = (whole.number, whole.cells.join("|"));
            _ = write!(text, "  n{number} [label=\"{label}\"]\n{}", whole.arrows);
        }
    }
}

/// A part's label, and where its fields stand, the first last.
fn describe(part: &Part, walk: &Walk) -> (String, Vec<Position>) {
    let (store, language) = (walk.writer.store, walk.writer.language);
    let (label, fields) = match *part {
        Part::Int(ref value) if value.bit_len() > 3 * LABEL_CHARS => {
            (describe_integer(value), vec![])
        }
        Part::Int(ref value) => (value.to_string(), vec![]),
        Part::Bool(value) => (value.to_string(), vec![]),
        Part::Nil => (language.notation().nil.into(), vec![]),
        Part::Unit => ("()".into(), vec![]),
        Part::Data(constructor, _) => {
            let label = match constructor {
                Constructor::Pair => "",
                Constructor::Tuple => "(,)",
                Constructor::Choice(side) => Unary::Choose(side).symbol(language),
            };
            (label.into(), Position::of_fields(constructor).iter().rev().copied().collect())
        }
        Part::Term(term) => (print_short(store, term, language, LABEL_CHARS), vec![]),
        Part::Deferred => unreachable!("no term is deferred"),
        Part::Lambda(binder) => {
            (format!("λ{}", store.spelling(binder.name)), vec![Position::Whole])
        }
        Part::Variable(name, count) => (store.spelling(name), vec![Position::Argument; count]),
    };
    let mut escaped = String::new();
    for character in inert(&shorten(&label, LABEL_CHARS)).chars() {
        match character {
            '{' | '}' | '|' | '<' | '>' | '"' | '\\' => escaped.extend(['\\', character]),
            '&' => escaped += "&amp;",
            _ => escaped.push(character),
        }
    }
    (escaped, fields)
}
