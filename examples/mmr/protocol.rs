//! One round of the binary agreement of Mostéfaoui, Moumen and Raynal, *Signature-Free Asynchronous
//! Byzantine Consensus with t < n/3 and O(n²) Messages* (PODC 2014), with an optional confirmation phase.

use std::borrow::Cow;
use std::fmt;

use abalab::address::Address;
use abalab::{Bit, Params, Process, ProcessSet};
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

/// A subset of {0,1}.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Values(pub [bool; 2]);

impl Values {
    pub const BOTH: Self = Self([true; 2]);

    pub fn only(bit: Bit) -> Self {
        Self(Bit::BOTH.map(|other| other == bit))
    }

    fn union(self, other: Self) -> Self {
        Self([0, 1].map(|bit| self.0[bit] || other.0[bit]))
    }

    fn single(self) -> Option<Bit> {
        Bit::BOTH.into_iter().find(|&bit| self == Self::only(bit))
    }
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["{}", "{0}", "{1}", "{0,1}"][usize::from(self.0[0]) + 2 * usize::from(self.0[1])])
    }
}

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Msg {
    Bval(Bit),
    Aux(Bit),
    Conf(Values),
    /// To the coin: this process's share. t+1 shares reveal it.
    Share,
    /// From the coin.
    Coin(Bit),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bval(bit) => write!(f, "BVAL {bit}"),
            Self::Aux(bit) => write!(f, "AUX {bit}"),
            Self::Conf(values) => write!(f, "CONF {values}"),
            Self::Share => write!(f, "coin share"),
            Self::Coin(bit) => write!(f, "the coin is {bit}"),
        }
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct State {
    /// Who backs each value, until it is in `bin_values`.
    backers: [ProcessSet; 2],
    relayed: Values,
    pub bin_values: Values,
    /// The senders of the AUX or CONF messages awaited now, and the union of their values.
    heard: (ProcessSet, Values),
    /// The values of n−t AUX messages.
    pub candidates: Option<Values>,
    /// The values with which it released its coin share.
    pub vals: Option<Values>,
    pub coin: Option<Bit>,
}

impl State {
    /// The estimate for the next round. It is also a decision if `vals` is the coin alone.
    pub fn estimate(&self) -> Option<Bit> {
        self.vals.zip(self.coin).map(|(vals, coin)| vals.single().unwrap_or(coin))
    }
}

#[derive(Clone, Copy)]
pub struct Mmr {
    pub params: Params,
    pub input: Bit,
    pub confirms: bool,
}

impl Mmr {
    fn broadcast(&self, msg: Msg, out: &mut Out<Self>) {
        self.params.everyone().iter().for_each(|peer| out.send(peer.into(), msg));
    }

    /// BV-broadcast: relay on t+1, accept on 2t+1. The first accepted value goes out as AUX.
    fn back(&self, state: &mut State, from: Process, bit: Bit, out: &mut Out<Self>) {
        let index = usize::from(u8::from(bit));
        if state.bin_values.0[index] {
            return;
        }
        state.backers[index].insert(from);
        let count = state.backers[index].len();
        if count >= self.params.one_correct() && !std::mem::replace(&mut state.relayed.0[index], true) {
            self.broadcast(Msg::Bval(bit), out);
        }
        if count >= self.params.mostly_correct() {
            if state.bin_values == Values::default() {
                self.broadcast(Msg::Aux(bit), out);
            }
            (state.bin_values.0[index], state.backers[index]) = (true, ProcessSet::EMPTY);
        }
    }

    /// Waits for n−t senders whose values are all in `bin_values`, and gives their union.
    fn gather(&self, state: &mut State, from: Process, values: Values) -> Option<Values> {
        if state.heard.0.insert(from) {
            state.heard.1 = state.heard.1.union(values);
        }
        (state.heard.0.len() >= self.params.quorum()).then(|| std::mem::take(&mut state.heard).1)
    }

    fn share(state: &mut State, vals: Values, out: &mut Out<Self>) {
        state.vals = Some(vals);
        out.send(Address::Host.into(), Msg::Share);
    }
}

impl Actor for Mmr {
    type Msg = Msg;
    type State = State;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        self.broadcast(Msg::Bval(self.input), out);
        State { relayed: Values::only(self.input), ..State::default() }
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, from: Id, msg: Msg, out: &mut Out<Self>) {
        let state = state.to_mut();
        let is_accepted = |state: &State, values| state.bin_values.union(values) == state.bin_values;
        match (Address::of(from), msg) {
            (Some(Address::Process(from)), Msg::Bval(bit)) => self.back(state, from, bit, out),
            (Some(Address::Process(from)), Msg::Aux(bit)) if state.candidates.is_none() => {
                if !is_accepted(state, Values::only(bit)) {
                    return out.send(Address::Later.into(), msg);
                }
                state.candidates = self.gather(state, from, Values::only(bit));
                match state.candidates {
                    Some(values) if self.confirms => self.broadcast(Msg::Conf(values), out),
                    Some(values) => Self::share(state, values, out),
                    None => {}
                }
            }
            (Some(Address::Process(from)), Msg::Conf(values)) if self.confirms && state.vals.is_none() => {
                if state.candidates.is_none() || !is_accepted(state, values) {
                    out.send(Address::Later.into(), msg);
                } else if let Some(vals) = self.gather(state, from, values) {
                    Self::share(state, vals, out);
                }
            }
            (Some(Address::Host), Msg::Coin(bit)) => drop(state.coin.get_or_insert(bit)),
            _ => {}
        }
    }
}
