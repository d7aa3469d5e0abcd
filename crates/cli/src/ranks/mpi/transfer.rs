//! MPI's immediate operations, on buffers that they own.
//!
//! The `mpi` crate's own requests must be waited for, which never ends if the other rank is dead.
//! These can be given up.

#![allow(unsafe_code, reason = "calls into MPI")]

use mpi::collective::UnsafeUserOperation;
use mpi::datatype::UserDatatype;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, Equivalence, Source};
use mpi::{Tag, Threading, ffi};
use std::ffi::{c_int, c_void};
use std::mem::{ManuallyDrop, MaybeUninit};
use wavelax::ranks::Tally;

/// An operation under way. MPI's default handler ends the job on any error, so none is returned.
pub struct Transfer<T> {
    /// None once it is done.
    request: Option<ffi::MPI_Request>,
    buffer: Vec<T>,
}

impl<T> Transfer<T> {
    fn start(mut buffer: Vec<T>, call: impl FnOnce(*mut T, *mut ffi::MPI_Request)) -> Self {
        let mut request = MaybeUninit::uninit();
        call(buffer.as_mut_ptr(), request.as_mut_ptr());
        // SAFETY: each call in this file sets the request.
        Self { request: Some(unsafe { request.assume_init() }), buffer }
    }

    pub fn is_done(&mut self, _: &Library) -> bool {
        let Some(request) = &mut self.request else { return true };
        let mut is_done = 0;
        // SAFETY: the request is active, and the library is ours for now.
        unsafe { ffi::MPI_Test(request, &mut is_done, ffi::RSMPI_STATUS_IGNORE) };
        self.request.take_if(|_| is_done != 0);
        is_done != 0
    }

    /// The buffer, once it is done.
    pub fn take(&mut self, library: &Library) -> Option<Vec<T>> {
        self.is_done(library).then(|| std::mem::take(&mut self.buffer))
    }
}

impl<T> Drop for Transfer<T> {
    fn drop(&mut self) {
        if self.request.is_some() {
            // MPI may still read or write it.
            std::mem::forget(std::mem::take(&mut self.buffer));
        }
    }
}

/// A message that can be received.
pub struct Arrival {
    pub rank: usize,
    pub bytes: usize,
    tag: Tag,
}

/// The right to call MPI. Dropping it does not finalise, which would wait for dead ranks.
pub struct Library(ManuallyDrop<Handles>);

struct Handles {
    tally: UserDatatype,
    include: UnsafeUserOperation,
    world: SimpleCommunicator,
    _universe: Universe,
}

// SAFETY: MPI was started for calls from any one thread at a time, and this type is not `Sync`.
unsafe impl Send for Library {}

impl Library {
    /// None if this MPI takes calls from the main thread only.
    pub fn start() -> Option<Self> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)?;
        if threading < Threading::Serialized {
            return None;
        }
        let tally = UserDatatype::contiguous(size_of::<Tally>() as _, &u8::equivalent_datatype());
        // SAFETY: it is commutative, does not panic, and is used on tallies only.
        let include = unsafe { UnsafeUserOperation::commutative(include) };
        let world = universe.world();
        Some(Self(ManuallyDrop::new(Handles { tally, include, world, _universe: universe })))
    }

    /// Waits for all ranks. Only the thread that started MPI may.
    pub fn finalise(self) {
        drop(ManuallyDrop::into_inner(self.0));
    }

    pub fn rank(&self) -> usize {
        self.0.world.rank() as usize
    }

    pub fn ranks(&self) -> usize {
        self.0.world.size() as usize
    }

    pub fn send(&self, rank: usize, tag: Tag, bytes: Vec<u8>) -> Transfer<u8> {
        let count = c_int::try_from(bytes.len()).expect("parcels are cut into pieces");
        let (byte, world) = (u8::equivalent_datatype().as_raw(), self.0.world.as_raw());
        // SAFETY: the transfer keeps the `count` bytes in place until MPI is done with them.
        Transfer::start(bytes, |bytes, request| unsafe {
            ffi::MPI_Isend(bytes.cast(), count, byte, rank as c_int, tag, world, request);
        })
    }

    /// The next message with `tag`, from `rank` or else from any.
    pub fn probe(&self, rank: Option<usize>, tag: Tag) -> Option<Arrival> {
        let world = &self.0.world;
        let status = match rank {
            Some(rank) => world.process_at_rank(rank as c_int).immediate_probe_with_tag(tag),
            None => world.any_process().immediate_probe_with_tag(tag),
        }?;
        let bytes = status.count(u8::equivalent_datatype()) as usize;
        Some(Arrival { rank: status.source_rank() as usize, bytes, tag })
    }

    /// Appends a message to `buffer`.
    pub fn receive(&self, arrival: &Arrival, mut buffer: Vec<u8>) -> Transfer<u8> {
        let (&Arrival { rank, bytes, tag }, filled) = (arrival, buffer.len());
        buffer.resize(filled + bytes, 0);
        let (byte, world) = (u8::equivalent_datatype().as_raw(), self.0.world.as_raw());
        // SAFETY: there is room for `bytes` after `filled`, which the transfer keeps in place.
        Transfer::start(buffer, |buffer, request| unsafe {
            let room = buffer.add(filled).cast();
            ffi::MPI_Irecv(room, bytes as c_int, byte, rank as c_int, tag, world, request);
        })
    }

    /// The buffer ends with the total of all ranks.
    pub fn reduce(&self, tally: Tally) -> Transfer<Tally> {
        let (kind, include) = (self.0.tally.as_raw(), self.0.include.as_raw());
        let world = self.0.world.as_raw();
        // SAFETY: the transfer keeps both tallies in place, and `kind` has the size of one.
        Transfer::start(vec![tally; 2], |own, request| unsafe {
            ffi::MPI_Iallreduce(own.cast(), own.add(1).cast(), 1, kind, include, world, request);
        })
    }
}

unsafe extern "C" fn include(
    terms: *mut c_void,
    totals: *mut c_void,
    count: *mut c_int,
    _: *mut ffi::MPI_Datatype,
) {
    // SAFETY: MPI passes `count` tallies in each buffer, aligned as bytes. Any bits make a tally.
    unsafe {
        for index in 0..*count as usize {
            let place = totals.cast::<Tally>().add(index);
            let mut total = place.read_unaligned();
            total.include(&terms.cast::<Tally>().add(index).read_unaligned());
            place.write_unaligned(total);
        }
    }
}
