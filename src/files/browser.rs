//! Files that the page holds. `playground/src/command.ts` is the other side.

#![expect(unsafe_code, reason = "an import has no safe declaration")]

use std::io::{self, Cursor};
use std::path::{Component, Path, PathBuf};

// Each file is named by the bytes of its path.
#[link(wasm_import_module = "skink")]
unsafe extern "C" {
    /// Copies as much of a file as there is room for. Gives its whole length, or -1 if there is none.
    fn load(path: *const u8, path_length: usize, buffer: *mut u8, room: usize) -> isize;
    fn store(path: *const u8, path_length: usize, bytes: *const u8, length: usize);
}

fn load_into(buffer: &mut [u8], path: &Path) -> Option<usize> {
    let path = resolved(path);
    let path = path.as_os_str().as_encoded_bytes();
    // SAFETY: the page touches only these two slices, and only until it returns.
    unsafe { load(path.as_ptr(), path.len(), buffer.as_mut_ptr(), buffer.len()) }.try_into().ok()
}

pub fn open(path: &Path) -> io::Result<Cursor<Vec<u8>>> {
    let mut bytes = vec![0; load_into(&mut [], path).ok_or(io::ErrorKind::NotFound)?];
    load_into(&mut bytes, path);
    Ok(Cursor::new(bytes))
}

pub fn is_file(path: &Path) -> bool {
    load_into(&mut [], path).is_some()
}

pub fn canonical(path: &Path) -> Option<PathBuf> {
    is_file(path).then(|| Path::new("/").join(resolved(path)))
}

/// Hands the page a whole file, or the next piece of a stream.
pub fn write(path: &Path, bytes: &[u8]) {
    let path = path.as_os_str().as_encoded_bytes();
    // SAFETY: the page reads only these two slices, and only until it returns.
    unsafe { store(path.as_ptr(), path.len(), bytes.as_ptr(), bytes.len()) }
}

/// There are no links, so `..` can be resolved from the path alone.
fn resolved(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut whole, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir if whole.file_name().is_some() => _ = whole.pop(),
            _ => whole.push(part),
        }
        whole
    })
}
