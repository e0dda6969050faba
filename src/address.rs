//! Addresses that are not processes.
//!
//! A stateright actor can only send messages, so it reaches what lies above and below its own
//! layer by sending to one of these. Process `Pi` has the address `Id::from(i - 1)`.

use stateright::actor::Id;

use crate::{Process, ProcessSet};

const FIRST_RESERVED: usize = 1 << 16;

/// Where a message goes.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Address {
    /// One process, over a private, authenticated, reliable link.
    Process(Process),
    /// Every process, the sender included, through A-Cast (reliable broadcast).
    Everyone,
    /// The neighbouring layers: outputs go up and requests go down. Their events come from here.
    Host,
    /// Hands back a message that came too early, to be offered again. The actor's state must not
    /// change, and it must send nothing else.
    Later,
}

impl Address {
    /// The address that `id` stands for, if any.
    pub fn of(id: Id) -> Option<Self> {
        match usize::from(id).checked_sub(FIRST_RESERVED) {
            None => Process::of(id).map(Self::Process),
            Some(0) => Some(Self::Everyone),
            Some(1) => Some(Self::Host),
            Some(2) => Some(Self::Later),
            Some(_) => None,
        }
    }
}

impl Process {
    /// The process that has this id, if any has.
    pub fn of(id: Id) -> Option<Self> {
        Self::from_index(id.into())
    }
}

impl ProcessSet {
    /// The ids of its members, as in `out.broadcast(&everyone.ids(), &msg)`.
    pub fn ids(self) -> Vec<Id> {
        self.iter().map(Id::from).collect()
    }
}

impl From<Address> for Id {
    fn from(address: Address) -> Self {
        Id::from(match address {
            Address::Process(process) => process.index(),
            Address::Everyone => FIRST_RESERVED,
            Address::Host => FIRST_RESERVED + 1,
            Address::Later => FIRST_RESERVED + 2,
        })
    }
}

impl From<Process> for Id {
    fn from(process: Process) -> Self {
        Address::Process(process).into()
    }
}
