//! The files that programs are read from: the system's, or in WebAssembly those that the page holds.

#[cfg(target_family = "wasm")]
pub(crate) mod browser;

use std::path::{Path, PathBuf};

#[cfg(target_family = "wasm")]
pub(crate) use self::browser::{canonical, is_file, open};
#[cfg(not(target_family = "wasm"))]
pub(crate) use self::system::{canonical, is_file, open};

/// Follows symbolic links, even to a file that does not exist yet.
pub(crate) fn target_of(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(std::fs::read_link(link).ok()?));
    let links = std::iter::successors(Some(path.to_owned()), follow);
    links.take(MOST_LINKS).last().unwrap_or_default()
}

/// A path as one word of a shell's command, and not a flag.
pub(crate) fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    match text.chars().all(|it| it.is_alphanumeric() || "/._-+,:@".contains(it)) {
        true => text,
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

#[cfg(not(target_family = "wasm"))]
mod system {
    use std::fs::File;
    use std::io;
    use std::path::{Path, PathBuf};

    pub fn open(path: &Path) -> io::Result<File> {
        File::open(path)
    }

    pub fn is_file(path: &Path) -> bool {
        path.is_file()
    }

    /// The one name that a file has however it is reached, if the file exists.
    pub fn canonical(path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }
}
