//! Gathers lines, typed or piped, into entries.
//!
//! An *entry* to the REPL is one expression, definition or command, which may span several lines.

mod command;
mod editor;
mod lines;

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};

pub(crate) use self::command::{Command, help, pointer};
use self::editor::{Editor, Typed};
use self::lines::{LONG_ENTRY, is_blank, joins_group, member_needs_more, needs_more, paragraphs};
use super::interrupt;
use super::pipes::Stdin;
use super::session::Session;
use crate::api::Options;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::Source;

pub(crate) struct Entries {
    /// None if the input is not a terminal.
    editor: Option<Editor>,
    piped: BufReader<Stdin>,
    /// Lines that have been read ahead.
    waiting: VecDeque<Typed>,
    /// The members that the last entry took ahead of their turn, and where the first starts in it.
    batch: (Vec<String>, usize),
    /// How many entries are to come one at a time, since they failed together.
    unbatched: usize,
    /// The last entry, which a line that starts with `and` takes up again.
    previous: String,
    has_ended: bool,
    count: usize,
}

impl Entries {
    pub fn from_standard_input() -> Result<Self> {
        let editor =
            io::stdin().is_terminal().then(Editor::new).transpose().map_err(cannot_read)?;
        let (waiting, batch, previous) = Default::default();
        Ok(Self {
            editor,
            piped: BufReader::new(Stdin),
            waiting,
            batch,
            unbatched: 0,
            previous,
            has_ended: false,
            count: 0,
        })
    }

    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    /// Reads lines until they are complete, or a command or the end of the input cuts them short.
    /// At a terminal, so does an empty line. The inner error costs only this entry.
    pub fn next(&mut self, session: &Session) -> Result<Option<Result<Source>>> {
        let (mut entry, mut is_extension) = (String::new(), false);
        loop {
            let line = match self.line(session, entry.is_empty())? {
                Typed::Line(line) => line,
                Typed::Cancelled => {
                    entry.clear();
                    continue;
                }
                Typed::Unreadable(error) => return Ok(Some(Err(error))),
                Typed::End if entry.is_empty() => return Ok(None),
                Typed::End => break,
            };
            if entry.is_empty() {
                if line.lines().all(|line| is_blank(line, session.language())) {
                    continue;
                }
                is_extension = joins_group(&self.previous, &line, session);
                entry = match is_extension {
                    true => format!("{}\n{line}", self.previous),
                    false => line,
                };
            } else if matches!(Command::of(&line), Ok(Some(_))) {
                self.waiting.push_front(Typed::Line(line));
                break;
            } else if self.is_interactive() && line.trim().is_empty() && self.waiting.is_empty() {
                break;
            } else {
                entry.extend(["\n", &line]);
            }
            if !needs_more(&entry, session) {
                break;
            }
        }
        self.batch = (Vec::new(), entry.len());
        match &mut self.editor {
            Some(editor) => editor.remember(&entry),
            None if self.unbatched > 0 => self.unbatched -= 1,
            None if is_extension && entry.len() > LONG_ENTRY => {
                self.take_members(&mut entry, session)?
            }
            None => {}
        }
        self.count += 1 + self.batch.0.len();
        self.previous = entry;
        Ok(Some(Source::new(format!("<entry {}>", self.count), self.previous.trim_end())))
    }

    /// Each `and` defines its whole group again, which is quadratic. So a long group in a pipe takes
    /// all the members that follow it at once.
    fn take_members(&mut self, entry: &mut String, session: &Session) -> Result<()> {
        let mut member = String::new();
        loop {
            match self.line(session, false)? {
                Typed::Line(line) if member.is_empty() && is_blank(&line, session.language()) => {
                    continue;
                }
                Typed::Line(line) if member.is_empty() && joins_group(entry, &line, session) => {
                    member = line
                }
                Typed::Line(line) if !member.is_empty() && !line.trim_start().starts_with(':') => {
                    member.extend(["\n", &line])
                }
                other => {
                    self.waiting.push_front(other);
                    self.give_back(&member);
                    return Ok(());
                }
            }
            if !member_needs_more(&member, session) {
                entry.extend(["\n", &member]);
                self.batch.0.push(std::mem::take(&mut member));
            }
        }
    }

    /// If the last entry stood for several, gives those next, one at a time, so that the members
    /// before a bad one are still defined.
    pub fn take_apart(&mut self) -> bool {
        let (members, length) = std::mem::take(&mut self.batch);
        if members.is_empty() {
            return false;
        }
        members.iter().rev().for_each(|member| self.give_back(member));
        self.previous.truncate(length);
        self.waiting.push_front(Typed::Line(std::mem::take(&mut self.previous)));
        self.unbatched = 1 + members.len();
        self.count -= self.unbatched;
        true
    }

    fn give_back(&mut self, text: &str) {
        text.lines().rev().for_each(|line| self.waiting.push_front(Typed::Line(line.into())));
    }

    fn line(&mut self, session: &Session, is_first: bool) -> Result<Typed> {
        if self.waiting.is_empty() && !self.has_ended {
            let language = session.language();
            let typed = match &mut self.editor {
                Some(editor) => {
                    let prompt = format!("{}> ", language.name());
                    let prompt =
                        if is_first { prompt } else { format!("{:.>1$} ", "", prompt.len() - 1) };
                    editor.read(&prompt, session).map_err(cannot_read)?
                }
                None => piped_line(&mut self.piped)?,
            };
            match typed {
                Typed::Line(text) => {
                    self.waiting = paragraphs(&text, session).into_iter().map(Typed::Line).collect()
                }
                Typed::End => self.has_ended = true,
                other => return Ok(other),
            }
        }
        Ok(self.waiting.pop_front().unwrap_or(Typed::End))
    }
}

/// Ctrl-C ends a session that waits for its pipe, as it would any filter. No time limit does.
fn piped_line(input: &mut impl BufRead) -> Result<Typed> {
    interrupt::set_clock(&Options::default());
    interrupt::check()?;
    let cannot_read = |error| interrupt::check().err().unwrap_or_else(|| cannot_read(error));
    let mut bytes = Vec::new();
    // One byte past the limit is enough to refuse an endless line.
    let mut input = input.take(Source::MAX_BYTES as u64 + 1);
    if input.read_until(b'\n', &mut bytes).map_err(cannot_read)? == 0 {
        return Ok(Typed::End);
    }
    if input.limit() == 0 && !bytes.ends_with(b"\n") {
        input.into_inner().skip_until(b'\n').map_err(cannot_read)?;
    }
    Ok(match Source::decode("the line", &bytes) {
        Ok(Source { text, .. }) => Typed::Line(text.strip_suffix('\n').unwrap_or(&text).to_owned()),
        Err(error) if error.kind == ErrorKind::Io => Typed::not_text(),
        Err(error) => Typed::Unreadable(error),
    })
}

fn cannot_read(error: impl std::fmt::Display) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Io, format!("cannot read the input: {error}"))
}
