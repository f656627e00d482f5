//! Finds the files that a text imports, and adds them to its source.
//!
//! This is the only part of the front end that follows a path written in a program. Parsing reads
//! nothing but the source, so a program whose imports were not followed is refused.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use super::lexer::{Lexer, Token};
use super::{Language, Source, Span, descend};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::stop::checkpoint;

/// In bytes. Each import of `../other/file` lengthens the path, so a longer one is made canonical.
const LONG_PATH: usize = 200;

impl Source {
    /// Adds the files that the latest text imports, and those that they import. `path` is where
    /// that text came from; without one, its imports are relative to the working directory.
    pub fn follow_imports(&mut self, path: Option<&Path>, language: Language) -> Result<()> {
        let start = self.extent_at(self.text.len()).start;
        let (starts, open, finished) = Default::default();
        Importer { source: self, language, starts, open, finished }.visit(start, path)
    }

    /// The same program with an edited text, which must have the same imports. No file is read.
    pub fn with_text(&self, text: &str, language: Language) -> Self {
        self.with_main_text(text, paths_in(text, 0, language).iter().map(|(_, span)| span.start))
    }
}

struct Importer<'s> {
    source: &'s mut Source,
    language: Language,
    /// Where the text of each file starts, by the file's canonical path.
    starts: HashMap<PathBuf, usize>,
    /// The starts of the texts whose imports are being followed, each imported by the one before.
    open: Vec<usize>,
    /// The starts of the other texts.
    finished: HashSet<usize>,
}

impl Importer<'_> {
    fn visit(&mut self, start: usize, path: Option<&Path>) -> Result<()> {
        let canonical = path.and_then(|path| path.canonicalize().ok());
        // The imports of a symbolic link are beside the file that it leads to.
        let is_link = path.is_some_and(Path::is_symlink);
        let is_long = path.is_some_and(|path| path.as_os_str().len() > LONG_PATH);
        let importer =
            canonical.as_deref().filter(|_| is_link || is_long).or(path).map(Path::to_owned);
        let folder = importer.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        self.starts.extend(canonical.map(|canonical| (canonical, start)));
        self.open.push(start);
        for (written, span) in
            paths_in(&self.source.text[..self.source.extent_at(start).end], start, self.language)
        {
            if written.is_empty() {
                return Err(Diagnostic::new(ErrorKind::Io, "the import names no file").at(span));
            }
            let file = folder.join(written);
            self.check_language(&file, path).map_err(|error| error.at(span))?;
            let imported = self.load(&file, span)?;
            self.source.imports.insert(span.start, imported);
        }
        self.finished.extend(self.open.pop());
        Ok(())
    }

    /// Gives the start of the file's text.
    fn load(&mut self, file: &Path, import: Span) -> Result<usize> {
        match file.canonicalize().ok().and_then(|canonical| self.starts.get(&canonical)) {
            Some(&start) if !self.finished.contains(&start) => Err(self.cycle(start).at(import)),
            Some(&start) => Ok(start),
            None => {
                let text = Source::open(file, self.language.printed_as());
                let start = text.and_then(|text| self.source.append(text));
                let start = start.map_err(|mut error| {
                    error.help = error.help.take().or_else(|| self.similar_file(file));
                    error.at(import)
                })?;
                descend(|| self.visit(start, Some(file)))?;
                Ok(start)
            }
        }
    }

    /// A hint for a missing file, if its path is for Windows or lacks only its extension.
    fn similar_file(&self, file: &Path) -> Option<String> {
        if !file.is_file() && Path::new(&file.to_str()?.replace('\\', "/")).is_file() {
            return Some("write `/` between folders; that works on every system".into());
        }
        let meant = file.with_added_extension(self.language.printed_as().name());
        let name = meant.file_name()?.display();
        (!file.is_file() && meant.is_file()).then(|| format!("did you mean `{name}`?"))
    }

    /// A file may have any extension but another language's. The importer's own always passes,
    /// since `--lang` may have overruled it.
    fn check_language(&self, file: &Path, importer: Option<&Path>) -> Result<()> {
        match Language::of_path(file) {
            Some(other)
                if other != self.language.printed_as()
                    && Some(other) != importer.and_then(Language::of_path) =>
            {
                let (file, other, own) = (file.display(), other.name(), self.language.name());
                let message = format!("{file} is in `{other}`, so `{own}` cannot import it");
                Err(Diagnostic::new(ErrorKind::Syntax, message))
            }
            _ => Ok(()),
        }
    }

    fn cycle(&self, first: usize) -> Box<Diagnostic> {
        let ring = self.open.iter().skip_while(|&&start| start != first).chain([&first]);
        let names: Vec<_> = ring.map(|&start| self.source.name_at(start as u32)).collect();
        Diagnostic::usage(format!("a cycle of imports: {}", names.join(" → ")))
            .help("move the definitions that need each other into one file")
    }
}

/// Only an import has quotes, so a text with none needs no search for imports.
pub(super) fn may_import(text: &str) -> bool {
    text.contains('"') || text.contains('“')
}

/// The path in each import of `text[start..]`, without its quotes, and its place.
fn paths_in(text: &str, start: usize, language: Language) -> Vec<(String, Span)> {
    let mut paths = Vec::new();
    if !may_import(&text[start..]) {
        return paths;
    }
    let mut lexer = Lexer::new(text, start, language);
    loop {
        checkpoint();
        match lexer.next_token().0 {
            Token::EndOfInput => return paths,
            Token::Import if let (Token::Path, span) = lexer.next_token() => {
                paths.push((text[span.range()].trim_matches(['"', '“', '”']).into(), span));
            }
            _ => {}
        }
    }
}
