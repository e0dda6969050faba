//! One real node, which takes scenes in any order that a case allows.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::script::{Scene, Script};
use crate::address::Address;
use crate::models::node::host::{Host, Msg};
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::protocol::{NodeState, Setup};
use crate::{Process, Round};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Cue {
    Scene(Round, Scene),
    /// From the faulty process. Each of these two ends the run.
    Misrouted(Msg),
    SecondValue(Msg),
    /// What the node sends, with its one recipient if it has one.
    Sent(Option<Process>, Msg),
    /// The state of some layer differs after a misrouted message.
    Disturbed,
}

impl fmt::Display for Cue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scene(round, scene) => write!(f, "round {round}: {scene}"),
            Self::Misrouted(msg) | Self::SecondValue(msg) => write!(f, "the faulty process's {msg}"),
            Self::Sent(Some(to), msg) => write!(f, "{msg}, to {to}"),
            Self::Sent(None, msg) => msg.fmt(f),
            Self::Disturbed => write!(f, "a layer has changed its state"),
        }
    }
}

pub(super) struct Entry {
    pub(super) cue: Cue,
    pub(super) messages: Vec<(Process, Msg)>,
    /// The place of the entry that must come before it.
    pub(super) after: Option<usize>,
    /// Whether it is sure to come.
    pub(super) due: bool,
}

pub(super) struct Stage {
    pub(super) host: Host,
    pub(super) script: Script,
    /// At most 128.
    pub(super) entries: Arc<[Entry]>,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(super) struct StageState {
    pub(super) node: NodeState,
    /// A bit for each entry that is over.
    played: u128,
}

fn show(sent: Vec<(Target, Msg)>, out: &mut Outbox<Cue>) {
    for (target, msg) in sent {
        out.emit(Cue::Sent(if let Target::One(to) = target { Some(to) } else { None }, msg));
    }
}

impl Layer for Stage {
    type Msg = Cue;
    type State = StageState;

    fn setup(&self) -> &Setup {
        self.host.setup()
    }

    fn start(&self, _: Process, out: &mut Outbox<Cue>) -> StageState {
        let (node, sent) = self.script.start(&self.host);
        show(sent, out);
        StageState { node, played: 0 }
    }

    fn receive(&self, _: Process, state: &mut StageState, _: Address, cue: &Cue, out: &mut Outbox<Cue>) -> Reading {
        let Some(place) = self.entries.iter().position(|entry| entry.cue == *cue) else { return Reading::Malformed };
        let (entry, is_over) = (&self.entries[place], |place: usize| state.played >> place & 1 == 1);
        if is_over(place) {
            return Reading::Done;
        }
        if !entry.after.is_none_or(is_over) {
            return Reading::Later;
        }
        state.played |= if matches!(cue, Cue::Scene(..)) { 1 << place } else { u128::MAX };
        let layers =
            |node: &NodeState| (node.aba.clone(), node.layers.certification.clone(), node.layers.rounds.clone());
        let before = matches!(cue, Cue::Misrouted(_)).then(|| layers(&state.node));
        for (from, msg) in &entry.messages {
            show(self.script.deliver(&self.host, &mut state.node, *from, msg), out);
        }
        if before.is_some_and(|before| before != layers(&state.node)) {
            out.emit(Cue::Disturbed);
        }
        Reading::Done
    }
}
