//! A checkpoint's header and the frames of its records, as docs/checkpoints.md gives them.

use std::io::{self, BufRead, Read};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

const MAGIC: &[u8; 12] = b"WAVELAX CKPT";
pub const VERSION: u32 = 1;
pub const HEADER_BYTES: u64 = 48;
const FRAME_BYTES: u64 = 16;
const CHECKSUM_BYTES: u64 = 8;

/// Why a file is not a checkpoint that can be used.
pub enum Flaw {
    Foreign,
    Version(u32),
    Truncated,
    /// From this byte on.
    Damaged(u64),
    Unreadable(io::Error),
}

impl From<io::Error> for Flaw {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Truncated,
            _ => Self::Unreadable(error),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Header {
    pub fingerprint: u128,
    /// The end of the last commit. A killed run may have written more.
    pub length: u64,
}

impl Header {
    pub fn bytes(self) -> Vec<u8> {
        let (fingerprint, length) = (self.fingerprint.to_le_bytes(), self.length.to_le_bytes());
        let fields = [&MAGIC[..], &VERSION.to_le_bytes(), &fingerprint, &length].concat();
        [&fields[..], &xxh3_64(&fields).to_le_bytes()].concat()
    }

    pub fn read(from: &mut impl Read) -> Result<Self, Flaw> {
        let mut magic = Vec::new();
        from.take(MAGIC.len() as u64).read_to_end(&mut magic)?;
        if !MAGIC.starts_with(&magic) {
            return Err(Flaw::Foreign);
        }
        let version = u32::from_le_bytes(array(from)?);
        if version != VERSION {
            return Err(Flaw::Version(version));
        }
        let fingerprint = u128::from_le_bytes(array(from)?);
        let header = Self { fingerprint, length: u64::from_le_bytes(array(from)?) };
        let checksum: [u8; CHECKSUM_BYTES as usize] = array(from)?;
        let is_intact = header.bytes().ends_with(&checksum) && header.length >= HEADER_BYTES;
        is_intact.then_some(header).ok_or(Flaw::Damaged(0))
    }
}

/// Where a record is, and what it holds.
#[derive(Clone, Copy)]
pub struct Record {
    pub start: u64,
    pub kind: u32,
    pub analysis: u32,
    /// Of its contents.
    pub length: u64,
}

impl Record {
    pub fn contents_start(self) -> u64 {
        self.start + FRAME_BYTES
    }

    pub fn end(self) -> u64 {
        (self.contents_start() + CHECKSUM_BYTES).saturating_add(self.length)
    }

    fn frame(self) -> Vec<u8> {
        let (kind, analysis) = (self.kind.to_le_bytes(), self.analysis.to_le_bytes());
        [&kind[..], &analysis, &self.length.to_le_bytes()].concat()
    }

    /// The seed makes a record that is out of place count as damaged.
    fn hasher(self) -> Xxh3 {
        let mut hasher = Xxh3::with_seed(self.start);
        hasher.update(&self.frame());
        hasher
    }

    pub fn write(self, contents: &[u8], out: &mut impl io::Write) -> io::Result<()> {
        let mut hasher = self.hasher();
        hasher.update(contents);
        let checksum = hasher.digest().to_le_bytes();
        [&self.frame(), contents, &checksum].iter().try_for_each(|part| out.write_all(part))
    }

    /// Checks all that follow the header, up to the byte `end`.
    pub fn check_all(from: &mut impl BufRead, end: u64) -> Result<Vec<Self>, Flaw> {
        let (mut records, mut start) = (Vec::new(), HEADER_BYTES);
        while start < end {
            let record = Self {
                start,
                kind: u32::from_le_bytes(array(from)?),
                analysis: u32::from_le_bytes(array(from)?),
                length: u64::from_le_bytes(array(from)?),
            };
            if record.end() > end || record.checksum(from)? != u64::from_le_bytes(array(from)?) {
                return Err(Flaw::Damaged(start));
            }
            records.push(record);
            start = record.end();
        }
        Ok(records)
    }

    fn checksum(self, from: &mut impl BufRead) -> io::Result<u64> {
        let (mut hasher, mut contents) = (self.hasher(), from.take(self.length));
        while let bytes @ [_, ..] = contents.fill_buf()? {
            hasher.update(bytes);
            let length = bytes.len();
            contents.consume(length);
        }
        Ok(hasher.digest())
    }
}

fn array<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes).map(|()| bytes)
}
