//! A suggestion as a patch, and the command that applies it.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::observe::chart::plain;
use crate::observe::profile::suggest::EditedFile;
use crate::syntax::{Language, Source};

pub(super) struct Patch {
    pub text: Vec<u8>,
    /// The flags with which `patch` finds the files, if they are all on the disk.
    flags: Option<&'static str>,
}

impl Patch {
    /// `main` is the program's own file, if it has one.
    pub fn of(files: &[EditedFile], main: Option<&Path>, language: Language) -> Self {
        // `patch` refuses links, `..`, and absolute paths unless it runs in the root.
        let real_path = |file: &EditedFile| {
            let path = if file.is_main { main? } else { Path::new(&file.name) };
            path.canonicalize().ok().filter(|path| path.is_file())
        };
        let paths: Vec<_> = files.iter().map(real_path).collect();
        let folder = env::current_dir().and_then(fs::canonicalize).ok();
        let folder =
            folder.filter(|folder| paths.iter().flatten().all(|it| it.starts_with(folder)));
        let diff = |(file, path): (&EditedFile, &Option<PathBuf>)| {
            let is_same = |bytes: &Vec<u8>| {
                Source::read("", bytes, language.printed_as())
                    .is_ok_and(|it| it.text == file.original)
            };
            // A patch must match the file's own encoding and line ends.
            let saved = path.as_ref().and_then(|path| fs::read(path).ok()).filter(is_same);
            let name =
                path.as_ref().map_or_else(|| plain(&file.name), |it| header(it, folder.as_deref()));
            file.patch(&name, saved.as_deref().unwrap_or(file.original.as_bytes()))
        };
        let is_on_disk = !files.is_empty() && paths.iter().all(Option::is_some);
        Self {
            text: files.iter().zip(&paths).flat_map(diff).collect(),
            flags: is_on_disk.then_some(if folder.is_some() { "-p0" } else { "-d / -p0" }),
        }
    }

    /// A sentence that says how to apply it, once it is saved under this name.
    pub fn directions(&self, saved_as: Option<&Path>) -> Option<String> {
        let flags = self.flags?;
        Some(match saved_as {
            Some(path) => {
                format!("To apply it: `patch {flags} < {}`", for_shell(&path.to_string_lossy()))
            }
            None => format!("`-o mend.diff` saves it, for `patch {flags} < mend.diff`."),
        })
    }
}

/// A path that starts with `./` suits both `patch -p0` and `git apply`, which drops one folder.
fn header(path: &Path, folder: Option<&Path>) -> String {
    let relative = folder.and_then(|folder| path.strip_prefix(folder).ok());
    let path = relative.map_or(path.into(), |relative| Path::new(".").join(relative));
    let name = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    if plain(&name) == name && !name.contains('\u{fffd}') {
        return name;
    }
    let octal = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("\\{byte:03o}"));
    format!("\"{}\"", octal.collect::<String>())
}

fn for_shell(word: &str) -> String {
    match word.chars().all(|it| it.is_alphanumeric() || "_-./".contains(it)) {
        true => word.into(),
        false => format!("'{}'", plain(word).replace('\'', "'\\''")),
    }
}
