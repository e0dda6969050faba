//! The addresses that are not processes, for any actor.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use stateright::actor::{Actor, Command, Out};

use super::broadcast::{Broadcasts, Envelope};
use super::{Hostable, Outcome};
use crate::address::Address;
use crate::net::Error;
use crate::net::host::{Guest, Sent};
use crate::net::run::Started;
use crate::net::wire::{Position, decode_exactly};
use crate::{Params, Process};

const MAX_MESSAGE_BYTES: usize = 60 * 1024;

pub(super) type IsDone<A> = Arc<dyn Fn(&<A as Actor>::State, &[<A as Actor>::Msg]) -> bool + Send + Sync>;

/// The bytes that one process has sent to one address. Sender and recipient count alike, so a correct
/// sender fails before its messages would be ignored. That bounds what is deferred or relayed.
#[derive(Clone, Copy, Default)]
struct Allowance(usize);

impl Allowance {
    const BYTES: usize = 32 << 20;

    fn spend(&mut self, message: &[u8]) -> bool {
        self.0 = self.0.saturating_add(message.len().max(64));
        !self.is_overdrawn()
    }

    fn is_overdrawn(self) -> bool {
        self.0 > Self::BYTES
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    sent_to: Allowance,
    received: Allowance,
    broadcast: Allowance,
}

pub(super) struct ActorGuest<A: Hostable> {
    actor: A,
    params: Params,
    me: Process,
    /// Absent only while the actor handles a message.
    state: Option<A::State>,
    outputs: Vec<A::Msg>,
    deferred: Vec<(Process, A::Msg)>,
    broadcasts: Broadcasts,
    /// By index.
    accounts: Vec<Account>,
    sent_to_everyone: Allowance,
    is_done: IsDone<A>,
    done: bool,
}

impl<A: Hostable> ActorGuest<A> {
    pub(super) fn start(params: Params, me: Process, actor: A, is_done: IsDone<A>) -> Result<Started<Self>, Error> {
        let (mut out, mut sent) = (Out::new(), Sent::new());
        let mut guest = Self {
            state: Some(actor.on_start(me.into(), &None, &mut out)),
            actor,
            params,
            me,
            outputs: Vec::new(),
            deferred: Vec::new(),
            broadcasts: Broadcasts::new(params, me),
            accounts: vec![Account::default(); params.n()],
            sent_to_everyone: Allowance::default(),
            is_done,
            done: false,
        };
        guest.obey(None, out, &mut sent).map_err(|fault| Error::Actor(me, fault))?;
        Ok((guest, sent))
    }

    pub(super) fn into_outcome(self) -> Outcome<A> {
        let state = self.state.expect("a guest whose actor panicked is dropped");
        Outcome { process: self.me, done: self.done, state, outputs: self.outputs }
    }

    /// Offers a message, and then the deferred ones for as long as any is taken.
    fn deliver(&mut self, from: Process, message: &[u8], sent: &mut Sent<Envelope>) -> Result<(), String> {
        let Ok(msg) = decode_exactly(message) else { return Ok(()) };
        let mut may_have_changed = self.offer(from, msg, sent)?;
        while std::mem::take(&mut may_have_changed) {
            for (from, msg) in std::mem::take(&mut self.deferred) {
                may_have_changed |= self.offer(from, msg, sent)?;
            }
        }
        Ok(())
    }

    /// Says whether the actor took the message.
    fn offer(&mut self, from: Process, msg: A::Msg, sent: &mut Sent<Envelope>) -> Result<bool, String> {
        let Some(mut state) = self.state.take().map(Cow::Owned) else { return Ok(false) };
        let (mut out, deferred) = (Out::new(), self.deferred.len());
        self.actor.on_msg(self.me.into(), &mut state, from.into(), msg, &mut out);
        self.state = Some(state.into_owned());
        self.obey(Some(from), out, sent)?;
        Ok(self.deferred.len() == deferred)
    }

    fn obey(&mut self, from: Option<Process>, out: Out<A>, sent: &mut Sent<Envelope>) -> Result<(), String> {
        let is_alone = out.len() == 1;
        for command in out {
            let (id, msg) = match command {
                Command::Send(id, msg) => (id, msg),
                Command::SetTimer(..) | Command::CancelTimer(_) => return Err(unsupported("uses a timer")),
                Command::ChooseRandom(..) => return Err(unsupported("asks for a random choice")),
                Command::Save(_) => return Err(unsupported("saves to storage")),
            };
            match Address::of(id) {
                Some(Address::Host) => self.outputs.push(msg),
                Some(Address::Later) => {
                    let from = from.filter(|_| is_alone).ok_or("may defer only a message that it has not acted on")?;
                    self.deferred.push((from, msg));
                }
                Some(Address::Everyone) => self.broadcasts.start(encode(&msg, &mut self.sent_to_everyone)?, sent),
                Some(Address::Process(to)) if self.params.everyone().contains(to) => {
                    sent.push((to, Envelope::Direct(encode(&msg, &mut self.accounts[to.index()].sent_to)?)));
                }
                _ => return Err(format!("sends to {id:?}, which is none of the {} processes", self.params.n())),
            }
        }
        self.done = self.done || self.state.as_ref().is_some_and(|state| (self.is_done)(state, &self.outputs));
        Ok(())
    }
}

impl<A: Hostable> Guest for ActorGuest<A> {
    type Msg = Envelope;

    fn receive(&mut self, from: Process, envelope: Envelope, sent: &mut Sent<Envelope>) -> Result<(), String> {
        match envelope {
            Envelope::Direct(message) => {
                if self.accounts[from.index()].received.spend(&message) {
                    self.deliver(from, &message, sent)?;
                }
            }
            Envelope::Cast { origin, number, step } => {
                let is_open = self.accounts.get(origin.index()).is_some_and(|to| !to.broadcast.is_overdrawn());
                if is_open && step.value().len() <= MAX_MESSAGE_BYTES {
                    self.broadcasts.relay(from, (origin, number), &step, sent);
                }
                while let Some(message) = self.broadcasts.take(origin) {
                    if self.accounts[origin.index()].broadcast.spend(&message) {
                        self.deliver(origin, &message, sent)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn position(&self, envelope: &Envelope) -> Option<Position> {
        match *envelope {
            Envelope::Direct(_) => None,
            Envelope::Cast { origin, number, .. } => Some(Position { lane: origin.index() as u8, number }),
        }
    }

    fn horizon(&self, lane: u8) -> u32 {
        self.broadcasts.horizon(lane.into())
    }

    fn is_done(&self) -> bool {
        self.done
    }
}

fn unsupported(deed: &str) -> String {
    format!("{deed}, but the network runtime hosts only actors that do nothing but send")
}

fn encode(msg: &impl serde::Serialize, allowance: &mut Allowance) -> Result<Bytes, String> {
    let bytes = postcard::to_stdvec(msg).map_err(|error| format!("sends a message that cannot be encoded: {error}"))?;
    if bytes.len() > MAX_MESSAGE_BYTES {
        Err(format!("sends a message of {} bytes; the limit is {MAX_MESSAGE_BYTES}", bytes.len()))
    } else if !allowance.spend(&bytes) {
        Err(format!("sends more than {} MiB to one address", Allowance::BYTES >> 20))
    } else {
        Ok(bytes.into())
    }
}
