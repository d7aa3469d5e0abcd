//! Parcels of any size, as messages that MPI can count in 32 bits.

use super::transfer::{Library, Transfer};
use mpi::Tag;

/// A message of this length says that another follows.
const PIECE: usize = 1 << 20;

pub struct Outgoing(Vec<Transfer<u8>>);

impl Outgoing {
    pub fn start(library: &Library, rank: usize, tag: Tag, parcel: &[u8]) -> Self {
        let whole = parcel.chunks_exact(PIECE);
        let pieces = whole.clone().chain([whole.remainder()]);
        Self(pieces.map(|piece| library.send(rank, tag, piece.to_vec())).collect())
    }

    pub fn is_sent(&mut self, library: &Library) -> bool {
        while self.0.pop_if(|piece| piece.is_done(library)).is_some() {}
        self.0.is_empty()
    }
}

pub struct Incoming {
    rank: usize,
    tag: Tag,
    pub bytes: Vec<u8>,
    /// It holds the bytes meanwhile.
    piece: Option<Transfer<u8>>,
    expects_more: bool,
}

impl Incoming {
    pub fn new(rank: usize, tag: Tag) -> Self {
        Self { rank, tag, bytes: Vec::new(), piece: None, expects_more: true }
    }

    pub fn is_whole(&mut self, library: &Library) -> bool {
        loop {
            if let Some(piece) = &mut self.piece {
                let Some(bytes) = piece.take(library) else { return false };
                (self.bytes, self.piece) = (bytes, None);
            }
            if !self.expects_more {
                return true;
            }
            let Some(arrival) = library.probe(Some(self.rank), self.tag) else { return false };
            self.expects_more = arrival.bytes == PIECE;
            self.piece = Some(library.receive(&arrival, std::mem::take(&mut self.bytes)));
        }
    }
}
