//! Results in the form in which they are stored. A change to one of these forms needs a new version of the file.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::standing::{Decision, Subset};
use crate::protocol::node::message::Batch;
use crate::{Bit, Process, Round};

pub(super) trait Storable {
    type Form: Serialize + DeserializeOwned;

    fn to_form(&self) -> Self::Form;

    fn from_form(form: Self::Form) -> Self;
}

impl Storable for Decision {
    type Form = (Round, Bit);

    fn to_form(&self) -> Self::Form {
        (self.round, self.bit)
    }

    fn from_form((round, bit): Self::Form) -> Self {
        Self { bit, round }
    }
}

impl Storable for Subset {
    type Form = (Round, Vec<(Process, Batch)>);

    fn to_form(&self) -> Self::Form {
        (self.round, self.proposals.iter().map(|(&from, bytes)| (from, Batch(bytes.clone()))).collect())
    }

    fn from_form((round, proposals): Self::Form) -> Self {
        Self { proposals: proposals.into_iter().map(|(from, proposal)| (from, proposal.0)).collect(), round }
    }
}
