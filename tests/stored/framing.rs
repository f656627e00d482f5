//! The blocks of a checkpoint, as `docs/checkpoint-format.md` has them, with none of Skink's code. With these a
//! test can forge a file whose checksums are right.

const HEADER: &[u8] = b"\x89Skink\r\n\x1a\n\x01\x00";

/// The bytes that a sound file's blocks hold.
pub fn contents(file: &[u8]) -> Vec<u8> {
    let (mut rest, mut contents) = (file.strip_prefix(HEADER).unwrap(), Vec::new());
    while !rest.is_empty() {
        let number = |at: usize| u32::from_le_bytes(rest[at..at + 4].try_into().unwrap()) as usize;
        contents.extend(lz4_flex::decompress(&rest[8..][..number(0)], number(4)).unwrap());
        rest = &rest[8 + number(0) + 4..];
    }
    contents
}

/// A file that holds these bytes.
pub fn framed(contents: &[u8]) -> Vec<u8> {
    let (mut file, mut checksum) = (HEADER.to_vec(), crc32fast::Hasher::new());
    checksum.update(HEADER);
    for bytes in contents.chunks(1 << 18).chain([&[][..]]) {
        let compressed = lz4_flex::compress(bytes);
        let lengths = [compressed.len(), bytes.len()].map(|it| (it as u32).to_le_bytes());
        let block = [lengths.as_flattened(), &compressed].concat();
        checksum.update(&block);
        file.extend(block);
        file.extend(checksum.clone().finalize().to_le_bytes());
    }
    file
}
