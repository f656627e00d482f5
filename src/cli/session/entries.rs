//! Gathers lines, typed or piped, into entries.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};

use super::editor::{Editor, Typed};
use super::lines::{is_blank, joins_group, needs_more, paragraphs};
use super::{Command, Session};
use crate::api::Options;
use crate::cli::interrupt;
use crate::cli::pipes::Stdin;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::Source;

pub(crate) struct Entries {
    /// None if the input is not a terminal.
    editor: Option<Editor>,
    piped: BufReader<Stdin>,
    /// Lines that have been read ahead.
    waiting: VecDeque<String>,
    /// The last entry, which a line that starts with `and` takes up again.
    previous: String,
    has_ended: bool,
    count: usize,
}

impl Entries {
    pub fn from_standard_input() -> Result<Self> {
        let editor =
            io::stdin().is_terminal().then(Editor::new).transpose().map_err(cannot_read)?;
        let (waiting, previous) = Default::default();
        Ok(Self {
            editor,
            piped: BufReader::new(Stdin),
            waiting,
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
        let mut entry = String::new();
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
                entry = match joins_group(&self.previous, &line, session) {
                    true => format!("{}\n{line}", self.previous),
                    false => line,
                };
            } else if matches!(Command::of(&line), Ok(Some(_))) {
                self.waiting.push_front(line);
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
        if let Some(editor) = &mut self.editor {
            editor.remember(&entry);
        }
        self.count += 1;
        self.previous = entry;
        Ok(Some(Source::new(format!("<entry {}>", self.count), self.previous.trim_end())))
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
                Typed::Line(text) => self.waiting = paragraphs(&text, session),
                Typed::End => self.has_ended = true,
                other => return Ok(other),
            }
        }
        Ok(self.waiting.pop_front().map_or(Typed::End, Typed::Line))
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
