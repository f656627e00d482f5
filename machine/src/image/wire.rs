//! The bytes of a file: a header, and then numbers and strings in compressed blocks with checksums.

use std::io::{self, Read, Write};

use crc32fast::Hasher;
use dashu_int::{IBig, Sign, UBig};
use lz4_flex::block;

/// The first byte is not text, and a transfer that changes line ends would change the last three.
const MAGIC: [u8; 10] = *b"\x89Skink\r\n\x1a\n";
/// The version of the format that is written.
pub const VERSION: u16 = 1;
/// The most bytes in a block, before it is compressed.
const BLOCK: usize = 1 << 18;
/// Tables of code and source may take so many bytes before they count toward the heap limit.
const SMALL_PROGRAM: usize = 16 << 20;

/// Why a file was not loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It could not be read.
    Unreadable(io::ErrorKind),
    /// It is some other kind of file.
    Foreign,
    /// It has this later version.
    Later(u16),
    /// It ends too soon.
    Short,
    /// A checksum is wrong.
    Altered,
    /// Its checksums are right, but this part of it makes no sense.
    Malformed(&'static str),
    /// It does not fit in the heap limit.
    TooLarge,
    /// The system has no memory for it.
    OutOfMemory,
}

/// What comes of reading a part of a file.
pub type Loaded<T> = Result<T, Flaw>;

/// Fails, naming the part that is malformed, unless something holds.
#[inline(always)]
pub fn ensure(holds: bool, part: &'static str) -> Loaded<()> {
    if holds { Ok(()) } else { Err(Flaw::Malformed(part)) }
}

/// Gathers bytes. One that has a file sends them there as it goes, and keeps any error for the end.
#[derive(Default)]
pub struct Encoder<'f> {
    bytes: Vec<u8>,
    file: Option<Blocks<'f>>,
}

struct Blocks<'f> {
    out: &'f mut dyn Write,
    checksum: Hasher,
    compressed: Vec<u8>,
    outcome: io::Result<()>,
}

impl Blocks<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let buffer = &mut self.compressed;
        buffer.resize(8 + block::get_maximum_output_size(bytes.len()), 0);
        let length = block::compress_into(bytes, &mut buffer[8..]).map_err(io::Error::other)?;
        buffer.truncate(8 + length);
        buffer[..4].copy_from_slice(&(length as u32).to_le_bytes());
        buffer[4..8].copy_from_slice(&(bytes.len() as u32).to_le_bytes());
        self.checksum.update(buffer);
        buffer.extend(self.checksum.clone().finalize().to_le_bytes());
        self.out.write_all(buffer)
    }
}

impl<'f> Encoder<'f> {
    /// Starts a file.
    pub fn to(out: &'f mut dyn Write) -> Self {
        let (header, mut checksum) = ([&MAGIC[..], &VERSION.to_le_bytes()].concat(), Hasher::new());
        checksum.update(&header);
        let outcome = out.write_all(&header);
        let file = Some(Blocks { out, checksum, compressed: Vec::new(), outcome });
        Self { bytes: Vec::new(), file }
    }

    /// Ends the file.
    pub fn finish(mut self) -> io::Result<()> {
        self.send();
        let Some(mut file) = self.file else { return Ok(()) };
        std::mem::replace(&mut file.outcome, Ok(()))?;
        file.write(&[])
    }

    #[inline(never)]
    fn send(&mut self) {
        let Some(file) = &mut self.file else { return };
        if file.outcome.is_ok() {
            file.outcome = self.bytes.chunks(BLOCK).try_for_each(|it| file.write(it));
        }
        self.bytes.clear();
    }

    /// Seven bits to a byte, the lowest first.
    #[inline(always)]
    pub fn number(&mut self, mut number: u64) {
        if self.bytes.len() > BLOCK - 10 && self.file.is_some() {
            self.send();
        }
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    /// A count, or a place in a table.
    pub fn index(&mut self, index: usize) {
        self.number(index as u64);
    }

    /// 0 or 1.
    pub fn flag(&mut self, flag: bool) {
        self.number(flag.into());
    }

    /// 0 for nothing, or else one more than the place.
    pub fn optional(&mut self, index: Option<usize>) {
        self.index(index.map_or(0, |it| it + 1));
    }

    /// The place of an item among all that it may be.
    pub fn choice<T: PartialEq>(&mut self, all: &[T], item: T) {
        self.index(all.iter().position(|it| *it == item).expect("the format has a code for it"));
    }

    /// A count, and then each item.
    pub fn list<I: IntoIterator<IntoIter: ExactSizeIterator>>(
        &mut self,
        items: I,
        mut write: impl FnMut(&mut Self, I::Item),
    ) {
        let items = items.into_iter();
        self.index(items.len());
        items.for_each(|item| write(self, item));
    }

    fn raw(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(BLOCK) {
            if self.bytes.len() + piece.len() > BLOCK {
                self.send();
            }
            self.bytes.extend_from_slice(piece);
        }
    }

    /// What another encoder has gathered.
    pub fn append(&mut self, other: &Encoder) {
        self.raw(&other.bytes);
    }

    /// A length, and so many bytes.
    pub fn string(&mut self, bytes: impl AsRef<[u8]>) {
        self.index(bytes.as_ref().len());
        self.raw(bytes.as_ref());
    }

    /// Whether it is negative, and the bytes of its magnitude, the lowest first.
    pub fn integer(&mut self, value: &IBig) {
        let (sign, words) = value.as_sign_words();
        let spare = words.last().map_or(0, |it| it.leading_zeros() as usize / 8);
        self.flag(sign == Sign::Negative);
        self.index(size_of_val(words) - spare);
        for (word, count) in words.iter().zip(1..) {
            let length = size_of_val(word) - if count == words.len() { spare } else { 0 };
            self.raw(&word.to_le_bytes()[..length]);
        }
    }
}

/// Reads what an [`Encoder`] wrote. It checks each block before it gives any byte of it, and holds
/// what is built from the file to a limit.
pub struct Decoder<'f> {
    file: Box<dyn Read + 'f>,
    checksum: Hasher,
    compressed: Vec<u8>,
    block: Vec<u8>,
    place: usize,
    /// The bytes that are left of the heap limit, and of the allowance for tables.
    room: usize,
    table_room: usize,
}

fn fill(file: &mut dyn Read, bytes: &mut [u8]) -> Loaded<()> {
    file.read_exact(bytes).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => Flaw::Short,
        kind => Flaw::Unreadable(kind),
    })
}

impl<'f> Decoder<'f> {
    /// Reads the header.
    pub fn new(mut file: Box<dyn Read + 'f>, max_heap: usize) -> Loaded<Self> {
        let (mut magic, mut version, mut checksum) = (Vec::new(), [0; 2], Hasher::new());
        let read = file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut magic);
        read.map_err(|error| Flaw::Unreadable(error.kind()))?;
        if !MAGIC.starts_with(&magic) {
            return Err(Flaw::Foreign);
        }
        fill(&mut file, &mut version)?;
        match u16::from_le_bytes(version) {
            0 => return Err(Flaw::Altered),
            VERSION => {}
            later => return Err(Flaw::Later(later)),
        }
        checksum.update(&magic);
        checksum.update(&version);
        let (compressed, block, place) = Default::default();
        Ok(Self {
            file,
            checksum,
            compressed,
            block,
            place,
            room: max_heap,
            table_room: SMALL_PROGRAM,
        })
    }

    /// Checks that nothing follows what has been read.
    pub fn finish(mut self) -> Loaded<()> {
        ensure(self.place == self.block.len() && self.next_block()? == 0, "end")?;
        match fill(&mut self.file, &mut [0]) {
            Err(Flaw::Short) => Ok(()),
            other => other.and(Err(Flaw::Altered)),
        }
    }

    /// Gives its length. Only the last is empty.
    fn next_block(&mut self) -> Loaded<usize> {
        let (mut lengths, mut checksum) = ([[0; 4]; 2], [0; 4]);
        fill(&mut self.file, lengths.as_flattened_mut())?;
        let [stored, length] = lengths.map(|it| u32::from_le_bytes(it) as usize);
        if stored > 2 * BLOCK || length > BLOCK {
            return Err(Flaw::Altered);
        }
        self.compressed.resize(stored, 0);
        fill(&mut self.file, &mut self.compressed)?;
        fill(&mut self.file, &mut checksum)?;
        self.checksum.update(lengths.as_flattened());
        self.checksum.update(&self.compressed);
        if self.checksum.clone().finalize().to_le_bytes() != checksum {
            return Err(Flaw::Altered);
        }
        self.block.resize(length, 0);
        self.place = 0;
        let found = block::decompress_into(&self.compressed, &mut self.block);
        ensure(found.is_ok_and(|it| it == length), "block").map(|()| length)
    }

    #[cold]
    fn refill(&mut self) -> Loaded<()> {
        ensure(self.next_block()? > 0, "end")
    }

    #[inline(always)]
    fn byte(&mut self) -> Loaded<u8> {
        loop {
            if let Some(&byte) = self.block.get(self.place) {
                self.place += 1;
                return Ok(byte);
            }
            self.refill()?;
        }
    }

    /// Counts toward the heap limit the memory for so many things, before it is taken.
    pub fn afford(&mut self, count: usize, bytes_each: usize) -> Loaded<()> {
        let left = self.room.checked_sub(count.saturating_mul(bytes_each));
        left.map(|left| self.room = left).ok_or(Flaw::TooLarge)
    }

    /// The same for what is no part of the heap.
    pub fn afford_table(&mut self, count: usize, bytes_each: usize) -> Loaded<()> {
        let bytes = count.saturating_mul(bytes_each);
        let free = bytes.min(self.table_room);
        self.table_room -= free;
        self.afford(bytes - free, 1)
    }

    /// Any 64 bits.
    #[inline(always)]
    pub fn number(&mut self) -> Loaded<u64> {
        let (mut number, mut shift) = (0, 0);
        while shift < 64 {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
            shift += 7;
        }
        Err(Flaw::Malformed("number"))
    }

    /// A count that can go on growing for centuries, and not overflow.
    pub fn counter(&mut self) -> Loaded<u64> {
        let number = self.number()?;
        ensure(number < 1 << 62, "counter").map(|()| number)
    }

    /// A number below a bound.
    #[inline(always)]
    pub fn index(&mut self, bound: usize, part: &'static str) -> Loaded<usize> {
        let number = self.number()?;
        ensure(number < bound as u64, part).map(|()| number as usize)
    }

    /// 0 or 1.
    pub fn flag(&mut self) -> Loaded<bool> {
        Ok(self.index(2, "flag")? == 1)
    }

    /// Nothing, or a number below a bound.
    pub fn optional(&mut self, bound: usize, part: &'static str) -> Loaded<Option<usize>> {
        Ok(self.index(bound + 1, part)?.checked_sub(1))
    }

    /// One of these.
    #[inline(always)]
    pub fn choice<T: Copy>(&mut self, all: &[T], part: &'static str) -> Loaded<T> {
        Ok(all[self.index(all.len(), part)?])
    }

    /// The length of a table whose entries take so many bytes.
    pub fn count(&mut self, bytes_each: usize) -> Loaded<usize> {
        let count = usize::try_from(self.number()?).map_err(|_| Flaw::TooLarge)?;
        self.afford_table(count, bytes_each.max(1)).map(|()| count)
    }

    /// A count, and then each item.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Loaded<T>) -> Loaded<Vec<T>> {
        // A vector may have twice the room that it needs.
        (0..self.count(2 * size_of::<T>())?).map(|_| read(self)).collect()
    }

    /// A length, and so many bytes.
    pub fn string(&mut self) -> Loaded<Vec<u8>> {
        let (length, mut bytes) = (self.count(1)?, Vec::new());
        skink_gc::fallibly(|| bytes.try_reserve_exact(length)).map_err(|_| Flaw::OutOfMemory)?;
        while bytes.len() < length {
            if self.place == self.block.len() {
                self.refill()?;
            }
            let end = self.block.len().min(self.place + (length - bytes.len()));
            bytes.extend_from_slice(&self.block[std::mem::replace(&mut self.place, end)..end]);
        }
        Ok(bytes)
    }

    /// A string of UTF-8.
    pub fn text(&mut self) -> Loaded<String> {
        String::from_utf8(self.string()?).map_err(|_| Flaw::Malformed("text"))
    }

    /// An integer of any size.
    pub fn integer(&mut self) -> Loaded<IBig> {
        let sign = if self.flag()? { Sign::Negative } else { Sign::Positive };
        let bytes = self.string()?;
        // For a moment there are two copies.
        if bytes.len() > self.room + self.table_room {
            return Err(Flaw::TooLarge);
        }
        Ok(IBig::from_parts(sign, UBig::from_le_bytes(&bytes)))
    }
}
