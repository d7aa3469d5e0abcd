//! Decodes a file as editors and tools save it.

use crate::limits;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, Read};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The text of `source`, in which every line ends in a line feed.
pub(crate) fn decode(source: impl Read) -> io::Result<String> {
    let mut bytes = read_limited(source)?;
    if bytes.starts_with(&GZIP_MAGIC) {
        bytes = read_limited(flate2::read::MultiGzDecoder::new(&bytes[..]))?;
    }
    let text = match Encoding::for_bom(&bytes).map(|found| found.0).or_else(|| bare_utf16(&bytes)) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| mixed_latin1(error.as_bytes())),
    };
    let bytes = text.as_bytes();
    if memchr::memchr_iter(b'\r', bytes).any(|at| bytes.get(at + 1) != Some(&b'\n')) {
        return Ok(text.replace("\r\n", "\n").replace('\r', "\n"));
    }
    Ok(text)
}

fn read_limited(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limits::FILE_BYTES {
        return Err(io::Error::other(format!("past the limit of {} bytes", limits::FILE_BYTES)));
    }
    Ok(bytes)
}

/// UTF-16 without a byte-order mark shows in the zero halves of its ASCII characters.
fn bare_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(256)];
    let mostly_zero =
        |half: usize| head.chunks_exact(2).filter(|pair| pair[half] == 0).count() * 4 > head.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|x| mostly_zero(x.0)).map(|x| x.1)
}

/// Files pasted together can hold both UTF-8 and Latin-1, so only the invalid bytes are recoded.
fn mixed_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
