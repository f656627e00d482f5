//! Edits to the user's own files that make one delayed expression strict, or memoise one function.
//!
//! Every edit is stated in offsets of the original source, so that any set of them can be applied.

use std::cmp::Reverse;
use std::ops::Range;

use crate::api::Checked;
use crate::diagnostic::Origin;
use crate::observe::profile::delays::{Delay, delay_around};
use crate::observe::profile::functions::Function;
use crate::syntax::{Kind, Source, Span};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Edit {
    /// Puts `!` or `memo` before the binder that starts here.
    Prefix(usize, &'static str),
    /// Turns `f (a + 1)` into `let !v = a + 1 in f v`.
    Name(Naming),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Naming {
    /// The argument or field, and the same with any parentheses round it.
    value: Range<usize>,
    replaced: Range<usize>,
    /// The call or pair before which the `let` goes.
    host: Range<usize>,
    needs_parentheses: bool,
}

/// A stretch of an edited text.
#[derive(Clone)]
pub(super) enum Piece {
    Copied(Range<usize>),
    /// New text, and the original text that it stands for or beside.
    Added(String, Range<usize>),
}

#[derive(Clone)]
pub(super) struct Mended {
    pub text: String,
    pub pieces: Vec<Piece>,
}

impl Mended {
    fn of(original: &str, pieces: Vec<Piece>) -> Self {
        let texts = pieces.iter().map(|piece| match piece {
            Piece::Copied(range) => &original[range.clone()],
            Piece::Added(text, _) => text,
        });
        Self { text: texts.collect(), pieces }
    }

    /// The edited program, with the same files and arguments. No file is read.
    pub fn source(&self, original: &Source) -> Source {
        original.edited(self.text.clone(), |byte| {
            let mut offset = 0;
            for piece in &self.pieces {
                match piece {
                    Piece::Copied(range) if range.contains(&byte) => {
                        return offset + byte - range.start;
                    }
                    Piece::Copied(range) => offset += range.len(),
                    Piece::Added(text, _) => offset += text.len(),
                }
            }
            offset
        })
    }

    /// The part that was made from one file of the original, in the offsets of that file.
    pub fn of_file(&self, original: &str, file: Range<usize>) -> Self {
        let within = |it: &Range<usize>| {
            let [start, end] =
                [it.start, it.end].map(|it| it.clamp(file.start, file.end) - file.start);
            start..end
        };
        let pieces = self.pieces.iter().filter_map(|piece| match piece {
            Piece::Copied(range) => Some(Piece::Copied(within(range))),
            Piece::Added(text, at) => {
                file.contains(&at.start).then(|| Piece::Added(text.clone(), within(at)))
            }
        });
        Self::of(&original[file.clone()], pieces.collect())
    }

    /// The original text that a span of this one was made from.
    fn original(&self, span: Span) -> Option<Span> {
        let (span, mut offset, mut origins) = (span.range(), 0, Vec::new());
        for piece in &self.pieces {
            let length = match piece {
                Piece::Copied(range) => range.len(),
                Piece::Added(text, _) => text.len(),
            };
            let (start, end) = (span.start.max(offset), span.end.min(offset + length));
            match piece {
                _ if start >= end => {}
                Piece::Copied(it) => {
                    origins.push(it.start + start - offset..it.start + end - offset)
                }
                Piece::Added(_, range) => origins.push(range.clone()),
            }
            offset += length;
        }
        let start = origins.iter().map(|it| it.start as u32).min()?;
        Some(Span { start, end: origins.iter().map(|it| it.end as u32).max()? })
    }
}

pub(super) struct Editor<'e, 'a> {
    program: &'e Checked<'a>,
    source: &'e Source,
    text: &'e str,
}

impl<'e, 'a> Editor<'e, 'a> {
    pub fn new(program: &'e Checked<'a>, source: &'e Source) -> Self {
        Self { program, source, text: &source.text }
    }

    /// The built-in library and the arguments are not the user's to edit.
    fn may_edit(&self, span: Span) -> bool {
        let start = self.source.extent_at(span.start as usize).start;
        *self.source.origin_at(start) != Origin::BuiltIn
            && self.source.arguments.iter().all(|argument| argument.start != start)
    }

    /// The edit that memoises a function, unless it is memoised already.
    pub fn memo(&self, function: &Function) -> Option<Edit> {
        let binder =
            function.binder.filter(|it| !it.is_memo && self.may_edit(function.value.span))?;
        let Kind::Lambda(_, body) = function.parameters().last()?.1.kind else { return None };
        // The name's own position is not kept, but no other definition comes between it and the body.
        let (name, end) = (self.program.store().spelling(binder.name), body.span.start as usize);
        let start = self.source.extent_at(end).start;
        let words: Vec<_> = words(&self.text[start..end]).collect();
        let defines = |it: &&[(usize, &str)]| {
            ["let", "fun", "rec", "and"].contains(&it[0].1) && it[1].1 == name
        };
        let name = start + words.windows(2).rfind(defines)?[1].0;
        Some(Edit::Prefix(name, "memo "))
    }

    /// For each delayed expression behind these spans of `mended`, the edits that would force it, the
    /// neatest first.
    pub fn choices(&self, mended: &Mended, suspects: &[Span]) -> Vec<Vec<Edit>> {
        let mut choices: Vec<Vec<Edit>> = Vec::new();
        for span in suspects
            .iter()
            .filter_map(|&span| mended.original(span))
            .filter(|&it| self.may_edit(it))
        {
            let delay = delay_around(self.program.term, span).filter(Delay::may_be_forced);
            let Some(delay) = delay else { continue };
            let edits: Vec<_> = self.bang(&delay).into_iter().chain(self.naming(&delay)).collect();
            if !edits.is_empty() && !choices.iter().any(|known| known[0] == edits[0]) {
                choices.push(edits);
            }
        }
        choices
    }

    fn bang(&self, delay: &Delay<'a>) -> Option<Edit> {
        let (binder, owner) = delay.binder?;
        let name = self.program.store().spelling(binder.name);
        // The binder's own position is not kept, but it is the first name in its `let` or lambda.
        let start = owner.span.start as usize;
        let (offset, _) = words(self.text.get(start..)?).take(3).find(|&(_, word)| word == name)?;
        Some(Edit::Prefix(start + offset, "!")).filter(|_| self.may_edit(owner.span))
    }

    fn naming(&self, delay: &Delay<'a>) -> Option<Edit> {
        let (value, host) = (delay.term.span.range(), delay.host.as_ref()?);
        let around = host.term.span.range();
        let before = self.text.get(..around.end)?[..around.start].trim_end();
        // A `let` reaches as far right as it can, as a body or a branch does already.
        let opens_body = before.is_empty()
            || ["then", "else", "in", "=", "."].iter().any(|word| before.ends_with(word));
        let is_enclosed = self.with_parentheses(around.clone()) != around;
        let needs_parentheses = !(is_enclosed || (host.is_body && opens_body));
        let replaced = self.with_parentheses(value.clone());
        Some(Edit::Name(Naming { value, replaced, host: around, needs_parentheses }))
    }

    fn with_parentheses(&self, range: Range<usize>) -> Range<usize> {
        let before = self.text[..range.start].trim_end_matches([' ', '\t']).strip_suffix('(');
        let after = self.text[range.end..].trim_start().strip_prefix(')');
        let wider = |(before, after): (&str, &str)| before.len()..self.text.len() - after.len();
        before.zip(after).map_or(range, wider)
    }

    pub fn apply(&self, edits: &[Edit]) -> Mended {
        let (mut prefixes, mut namings) = (Vec::new(), Vec::new());
        for edit in edits {
            match edit {
                &Edit::Prefix(offset, text) => prefixes.push((offset, text)),
                Edit::Name(naming) => namings.push(naming.clone()),
            }
        }
        prefixes.sort_unstable();
        namings.sort_by_key(|naming| (naming.value.start, Reverse(naming.value.end)));
        let names = ["v".to_owned()].into_iter().chain((2..).map(|number| format!("v{number}")));
        let unused = names.filter(|name| words(self.text).all(|(_, word)| word != name));
        let namings = namings.into_iter().zip(unused).collect();
        let mut writer = Writer { text: self.text, prefixes, namings, pieces: Vec::new() };
        writer.write(0..self.text.len());
        Mended::of(self.text, writer.pieces)
    }
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '\'')
}

/// The names and keywords outside comments, with their offsets.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let code = text.lines().map(|line| line.split_once("//").map_or(line, |(code, _)| code));
    let words = code.flat_map(|code| code.split(|it| !is_in_name(it))).filter(|it| !it.is_empty());
    words.map(|word| (word.as_ptr().addr() - text.as_ptr().addr(), word))
}

/// It recurses only as deep as there are edits.
struct Writer<'w> {
    text: &'w str,
    prefixes: Vec<(usize, &'static str)>,
    /// Those not yet written, each with the name of its variable.
    namings: Vec<(Naming, String)>,
    pieces: Vec<Piece>,
}

impl Writer<'_> {
    /// Writes a stretch of the text with all the edits inside it.
    fn write(&mut self, mut range: Range<usize>) {
        while let Some(host) = self.first_host(&range) {
            self.copy(range.start..host.start);
            range.start = host.end;
            self.write_host(host);
        }
        self.copy(range);
    }

    /// Of hosts that start together, the outermost.
    fn first_host(&self, range: &Range<usize>) -> Option<Range<usize>> {
        let hosts = self.namings.iter().map(|(naming, _)| &naming.host);
        let inside = hosts.filter(|host| range.start <= host.start && host.end <= range.end);
        inside.min_by_key(|host| (host.start, Reverse(host.end))).cloned()
    }

    /// A field of a field that is itself named gets its `let` inside the other's value.
    fn take_namings_of(&mut self, host: &Range<usize>) -> Vec<(Naming, String)> {
        let hosted: Vec<_> = self.namings.extract_if(.., |(it, _)| it.host == *host).collect();
        let mut own: Vec<(Naming, String)> = Vec::new();
        for (naming, name) in hosted {
            match own.last().filter(|(outer, _)| naming.value.start < outer.value.end) {
                Some((outer, _)) => {
                    let (host, needs_parentheses) = (outer.value.clone(), false);
                    self.namings.push((Naming { host, needs_parentheses, ..naming }, name));
                }
                None => own.push((naming, name)),
            }
        }
        own
    }

    fn write_host(&mut self, host: Range<usize>) {
        let own = self.take_namings_of(&host);
        let needs_parentheses = own[0].0.needs_parentheses;
        match needs_parentheses {
            true => self.add("(", &host),
            false => self.keep_apart(self.text[..host.start].chars().next_back(), &host),
        }
        for (naming, name) in &own {
            self.add(&format!("let !{name} = "), &host);
            self.write(naming.value.clone());
            self.add(" in ", &host);
        }
        let mut next = host.start;
        for (Naming { value, replaced, .. }, name) in &own {
            self.write(next..replaced.start);
            match self.text[next..replaced.start].chars().next_back() {
                None if next > host.start => self.add(" ", value),
                neighbour => self.keep_apart(neighbour, value),
            }
            self.add(name, value);
            self.keep_apart(self.text[replaced.end..].chars().next(), value);
            next = replaced.end;
        }
        self.write(next..host.end);
        if needs_parentheses {
            self.add(")", &host);
        }
    }

    /// Keeps a new word from running into its neighbour.
    fn keep_apart(&mut self, neighbour: Option<char>, original: &Range<usize>) {
        if neighbour.is_some_and(is_in_name) {
            self.add(" ", original);
        }
    }

    fn add(&mut self, text: &str, original: &Range<usize>) {
        self.pieces.push(Piece::Added(text.into(), original.clone()));
    }

    fn copy(&mut self, mut range: Range<usize>) {
        for (offset, text) in self.prefixes.clone() {
            if range.contains(&offset) {
                self.pieces.push(Piece::Copied(range.start..offset));
                self.add(text, &(offset..offset));
                range.start = offset;
            }
        }
        self.pieces.push(Piece::Copied(range));
    }
}
