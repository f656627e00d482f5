//! The files that programs are read from: the system's, or in WebAssembly those that the page holds.

#[cfg(target_family = "wasm")]
pub(crate) mod browser;

#[cfg(target_family = "wasm")]
pub(crate) use self::browser::{canonical, is_file, open};
#[cfg(not(target_family = "wasm"))]
pub(crate) use self::system::{canonical, is_file, open};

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
