//! A communicator that counts what it sends.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use bytemuck::Pod;
use mpi::collective::SystemOperation;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::*;

/// MPI counts in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;

/// What this rank has sent, in all groups. PETSc's own messages are not seen here.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    /// Messages to single ranks.
    pub messages: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Collective calls.
    pub collectives: u64,
    /// Time in MPI, waiting included.
    pub seconds: f64,
}

/// Some ranks.
pub struct Group {
    communicator: SimpleCommunicator,
    rank: usize,
    size: usize,
    traffic: Rc<Cell<Traffic>>,
}

impl Group {
    pub(crate) fn new(communicator: SimpleCommunicator) -> Self {
        let rank = communicator.rank() as usize;
        let size = communicator.size() as usize;
        Self { communicator, rank, size, traffic: Rc::default() }
    }

    pub(crate) fn split(&self, color: usize) -> Self {
        let part = self.communicator.split_by_color(Color::with_value(color as i32));
        Self { traffic: self.traffic.clone(), ..Self::new(part.expect("every rank has a color")) }
    }

    /// The ranks that share this one's memory.
    pub fn node(&self) -> Self {
        Self::new(self.communicator.split_shared(0))
    }

    /// This rank's number in the group. Not collective.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks. Not collective.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether this is rank 0. Not collective.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// For libraries that take a communicator.
    pub fn communicator(&self) -> &SimpleCommunicator {
        &self.communicator
    }

    /// The counts so far. Not collective.
    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    fn count(&self, change: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic.get();
        change(&mut traffic);
        self.traffic.set(traffic);
    }

    fn timed<R>(&self, call: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = call();
        self.count(|traffic| traffic.seconds += start.elapsed().as_secs_f64());
        result
    }

    /// A group of one has nothing to do.
    fn collective(&self, call: impl FnOnce()) {
        if self.size > 1 {
            self.count(|traffic| traffic.collectives += 1);
            self.timed(call);
        }
    }

    fn reduce<T: Equivalence + Clone>(&self, values: &mut [T], operation: SystemOperation) {
        if !values.is_empty() {
            self.collective(|| self.communicator.all_reduce_into(&values.to_vec()[..], values, operation));
        }
    }

    /// Replaces each entry by its sum over the ranks.
    pub fn sum_each<T: Equivalence + Clone>(&self, values: &mut [T]) {
        self.reduce(values, SystemOperation::sum());
    }

    /// The sums over the ranks.
    pub fn sum<T: Equivalence + Clone, const N: usize>(&self, mut values: [T; N]) -> [T; N] {
        self.sum_each(&mut values);
        values
    }

    /// Replaces each entry by its maximum over the ranks.
    pub fn max_each<T: Equivalence + Clone>(&self, values: &mut [T]) {
        self.reduce(values, SystemOperation::max());
    }

    /// The maxima over the ranks.
    pub fn max<T: Equivalence + Clone, const N: usize>(&self, mut values: [T; N]) -> [T; N] {
        self.max_each(&mut values);
        values
    }

    /// Whether `flag` is set on any rank.
    pub fn any(&self, flag: bool) -> bool {
        self.max([u8::from(flag)]) == [1]
    }

    /// The sum over the lower ranks, and the sum over all.
    pub fn offset(&self, count: u64) -> (u64, u64) {
        let mut inclusive = count;
        self.collective(|| self.communicator.scan_into(&count, &mut inclusive, SystemOperation::sum()));
        (inclusive - count, self.sum([count])[0])
    }

    /// Every rank's `value`, in the order of the ranks.
    pub fn gather<T: Pod>(&self, value: T) -> Vec<T> {
        let mut all = vec![value; self.size];
        self.collective(|| {
            self.communicator.all_gather_into(bytemuck::bytes_of(&value), bytemuck::cast_slice_mut::<_, u8>(&mut all))
        });
        all
    }

    /// Replaces `values` by those of `root`.
    pub fn broadcast<T: Pod>(&self, root: usize, values: &mut Vec<T>) {
        self.collective(|| {
            let root = self.communicator.process_at_rank(root as i32);
            let mut length = values.len() as u64;
            root.broadcast_into(&mut length);
            values.resize(length as usize, T::zeroed());
            bytemuck::cast_slice_mut::<_, u8>(values)
                .chunks_mut(LONGEST_MESSAGE)
                .for_each(|chunk| root.broadcast_into(chunk));
        });
    }

    /// The values of the lowest rank that has any.
    pub fn first<T: Pod>(&self, values: Option<Vec<T>>) -> Option<Vec<T>> {
        let [from_end] = self.max([if values.is_some() { self.size - self.rank } else { 0 } as u64]);
        (from_end > 0).then(|| {
            let mut values = values.unwrap_or_default();
            self.broadcast(self.size - from_end as usize, &mut values);
            values
        })
    }

    /// The text of the lowest rank that has one.
    pub fn first_text(&self, text: Option<String>) -> Option<String> {
        self.first(text.map(String::into_bytes)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Gives every rank the error of the lowest rank that has one.
    pub fn agree<T>(&self, result: Result<T, String>) -> Result<T, String> {
        self.first_text(result.as_ref().err().cloned()).map_or(result, Err)
    }

    /// Sends to and receives from the named ranks, and does `meanwhile` while the messages travel.
    pub fn exchange<'a, T: Pod, R>(
        &self,
        sends: impl IntoIterator<Item = (usize, &'a [T])>,
        receives: impl IntoIterator<Item = (usize, &'a mut [T])>,
        meanwhile: impl FnOnce() -> R,
    ) -> R {
        if self.size == 1 {
            return meanwhile();
        }
        mpi::request::scope(|scope| {
            let peer = |rank: usize| self.communicator.process_at_rank(rank as i32);
            let mut requests = Vec::new();
            self.timed(|| {
                for (rank, buffer) in receives {
                    let chunks = bytemuck::cast_slice_mut::<_, u8>(buffer).chunks_mut(LONGEST_MESSAGE);
                    requests.extend(chunks.map(|chunk| peer(rank).immediate_receive_into(scope, chunk)));
                }
                for (rank, buffer) in sends {
                    self.count(|traffic| {
                        (traffic.messages, traffic.bytes) =
                            (traffic.messages + 1, traffic.bytes + size_of_val(buffer) as u64)
                    });
                    let chunks = bytemuck::cast_slice::<_, u8>(buffer).chunks(LONGEST_MESSAGE);
                    requests.extend(chunks.map(|chunk| peer(rank).immediate_send(scope, chunk)));
                }
            });
            let result = meanwhile();
            self.timed(|| requests.into_iter().for_each(mpi::request::Request::wait_without_status));
            result
        })
    }

    pub(crate) fn barrier_within(&self, patience: Duration) -> bool {
        let start = Instant::now();
        let mut request = self.communicator.immediate_barrier();
        while let Err(pending) = request.test() {
            if start.elapsed() > patience {
                std::mem::forget(pending);
                return false;
            }
            request = pending;
            std::thread::sleep(Duration::from_millis(1));
        }
        true
    }
}
