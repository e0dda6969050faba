//! What a host reads from a faulty node. It never has a result, and since a twin may be anywhere behind
//! the one that leads, its windows never close.

use std::convert::Infallible;
use std::ops::Range;

use crate::Process;
use crate::net::agreement::Standing;
use crate::protocol::Lane;
use crate::sim::{FaultyState, FaultySubsetState};

impl Standing for FaultyState {
    type Result = Infallible;

    fn window(&self, _: Process, lane: Lane) -> Range<u32> {
        0..self.horizon(lane)
    }

    fn halted(&self) -> bool {
        self.halted()
    }
}

impl Standing for FaultySubsetState {
    type Result = Infallible;

    fn window(&self, instance: Process, lane: Lane) -> Range<u32> {
        self.instances[instance.index()].window(instance, lane)
    }

    fn halted(&self) -> bool {
        self.instances.iter().all(FaultyState::halted)
    }
}
