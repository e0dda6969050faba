//! The names of the attacks and of the schedulers.

use crate::protocol::named;

named! {
    /// What the t faulty processes do.
    Adversary, "adversary" {
        None, "none", "Every process is correct";
        Silent, "silent", "Sends nothing";
        Crash, "crash", "Stops mid-run, part-way through a broadcast";
        Omit, "omit", "Follows the protocol, but never sends to some of its peers";
        Equivocate, "equivocate", "Sends different versions of an A-Cast step or a decision to different peers";
        Twins, "twins", "Two correct copies with opposite inputs share one identity";
        Mutate, "mutate", "Makes small well-formed changes to real messages";
        BadDealer, "bad-dealer", "Deals inconsistent rows";
        Withhold, "withhold", "Joins M and never opens; confirms selectively to mislead the search for M";
        Delay, "delay", "Schedules votes to stay split, and fixes the coin if its view reveals it in time";
        SplitSecret, "split-secret", "Keeps votes split, and forces wrong reconstructions while certification lets it";
        Adaptive, "adaptive", "Corrupts the busiest process during the run, t times";
        Mixed, "mixed", "Draws one of the attacks above for each run";
    }
}

impl Adversary {
    /// Those that a [`FaultyNode`](super::FaultyNode) carries out alone, on any network.
    pub const STANDALONE: &[Self] = &[
        Self::Silent,
        Self::Crash,
        Self::Omit,
        Self::Equivocate,
        Self::Twins,
        Self::Mutate,
        Self::BadDealer,
        Self::Withhold,
    ];
}

named! {
    /// Which message in flight arrives next.
    Scheduler, "scheduler" {
        Random, "random", "Any message, uniformly";
        Starve, "starve", "Messages to and from t changing victims arrive only when nothing else can";
        Partition, "partition", "Messages across a changing cut arrive only when nothing else can";
        Mixed, "mixed", "Draws one of the schedulers above for each run";
    }
}
