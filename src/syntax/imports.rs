//! Finds the files that a text imports, and adds them to its source.
//!
//! This is the only part of the front end that follows a path written in a program. Parsing reads
//! nothing but the source, so a program whose imports were not followed is refused.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use super::lexer::{Lexer, Token};
use super::{Language, Source, Span, descend, library};
use crate::diagnostic::{Diagnostic, ErrorKind, Origin, Result};
use crate::files::{canonical, is_file};
use crate::stop::checkpoint;

/// In bytes. Each import of `../other/file` lengthens the path, so a longer one is made canonical.
const LONG_PATH: usize = 200;

impl Source {
    /// Adds the files that the latest text imports, and those that they import. `path` is where
    /// that text came from; without one, its imports are relative to the working directory.
    pub fn follow_imports(&mut self, path: Option<&Path>, language: Language) -> Result<()> {
        let start = self.extent_at(self.text.len()).start;
        Importer::new(self, language).visit(start, path)
    }

    /// The same for the built-in library alone, and for the imports that are not yet followed.
    pub fn follow_built_in_imports(&mut self, language: Language) -> Result<()> {
        let extent = self.extent_at(self.arguments.last().map_or(0, |last| last.start));
        let mut importer = Importer::new(self, language);
        for (path, span) in paths_in(&importer.source.text[..extent.end], extent.start, language) {
            if !importer.source.imports.contains_key(&span.start)
                && let Some(start) = importer.built_in(&path)?
            {
                importer.source.imports.insert(span.start, start);
            }
        }
        Ok(())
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

impl<'s> Importer<'s> {
    fn new(source: &'s mut Source, language: Language) -> Self {
        let (starts, open, finished) = Default::default();
        Self { source, language, starts, open, finished }
    }

    /// The start of a built-in file's text, if the language has one of this path.
    fn built_in(&mut self, path: &str) -> Result<Option<usize>> {
        let mut files = library::files(self.language).iter();
        let Some(&(name, text)) = files.find(|(name, _)| *name == path) else { return Ok(None) };
        // No canonical path is relative, as this one is.
        if !self.starts.contains_key(Path::new(name)) {
            let text = Source::with_origin(name.into(), text, Origin::BuiltIn)?;
            self.starts.insert(name.into(), self.source.append(text)?);
        }
        Ok(self.starts.get(Path::new(name)).copied())
    }

    fn visit(&mut self, start: usize, path: Option<&Path>) -> Result<()> {
        // A pipe, as in `<(…)`, or standard input by its name, has no folder of its own.
        let path = path.filter(|it| {
            is_file(it) && !it.starts_with("/dev/fd") && *it != Path::new("/dev/stdin")
        });
        let canonical = path.and_then(canonical);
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
            let file = folder.join(&written);
            self.check_language(&file, path).map_err(|error| error.at(span))?;
            let built_in = if is_file(&file) { None } else { self.built_in(&written)? };
            let imported = built_in.map_or_else(|| self.load(&file, span), Ok)?;
            self.source.imports.insert(span.start, imported);
        }
        self.finished.extend(self.open.pop());
        Ok(())
    }

    /// Gives the start of the file's text.
    fn load(&mut self, file: &Path, import: Span) -> Result<usize> {
        match canonical(file).and_then(|canonical| self.starts.get(&canonical)) {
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

    /// A hint for a missing file, if its path is for Windows, lacks its extension or is in `std`.
    fn similar_file(&self, file: &Path) -> Option<String> {
        if !is_file(file) && Path::new(&file.to_str()?.replace('\\', "/")).is_file() {
            return Some("write `/` between folders; that works on every system".into());
        }
        let meant = file.with_added_extension(self.language.printed_as().name());
        let name = meant.file_name()?.display();
        if !is_file(file) && is_file(&meant) {
            return Some(format!("did you mean `{name}`?"));
        }
        let names: Vec<_> = library::files(self.language).iter().map(|it| it.0).collect();
        (!is_file(file) && file.parent()?.ends_with("std")).then(|| match names.is_empty() {
            true => format!("`{}` has no built-in library", self.language.name()),
            false => format!("the built-in library has {}", names.join(", ")),
        })
    }

    /// A file may have any extension but another language's. The importer's own always passes,
    /// since `--lang` may have overruled it. The course names files of `lamp` `.lp`.
    fn check_language(&self, file: &Path, importer: Option<&Path>) -> Result<()> {
        match Language::of_path(file) {
            Some(other)
                if other != self.language.printed_as()
                    && (other, self.language) != (Language::Lp, Language::Lamp)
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

/// Most texts need no search for imports.
pub(super) fn may_import(text: &str) -> bool {
    (text.contains('"') || text.contains('“')) && text.contains("import")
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
