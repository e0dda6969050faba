//! The same actors and adversaries in stateright's own `ActorModel`.
//!
//! Its network keeps every message for ever, so a deferred one simply comes again.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;
use std::time::{Duration, Instant};

use stateright::actor::{Actor, ActorModel, Command, Id, Network, Out};
use stateright::{Checker, Expectation, Model};

use crate::address::Address;
use crate::protocol::acast::{ACast, ACastMsg};
use crate::protocol::layer::LayerActor;
use crate::protocol::vote::{Vote, VoteMsg};
use crate::protocol::{Rules, Setup};
use crate::{Bit, Params, ProcessSet};

const CORRECT: usize = 3;

enum Role<A: Actor> {
    Correct(A),
    /// Sends all of `loose`, and A-Casts any one value of each slot.
    Faulty {
        loose: Vec<A::Msg>,
        slots: Vec<Vec<A::Msg>>,
    },
}

fn to_all<A: Actor<Msg: Ord>>(msg: &A::Msg, out: &mut Out<Role<A>>) {
    (0..CORRECT).for_each(|peer| out.send(peer.into(), msg.clone()));
}

fn forward<A: Actor<Msg: Ord>>(commands: Out<A>, out: &mut Out<Role<A>>) {
    for command in commands {
        let Command::Send(to, msg) = command else { continue };
        match Address::of(to) {
            Some(Address::Everyone) => to_all(&msg, out),
            Some(Address::Process(peer)) if peer.index() < CORRECT => out.send(to, msg),
            _ => {}
        }
    }
}

impl<A: Actor<Msg: Ord>> Actor for Role<A> {
    type Msg = A::Msg;
    type State = Option<A::State>;
    type Timer = ();
    type Random = A::Msg;
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> Self::State {
        match self {
            Self::Correct(actor) => {
                let mut commands = Out::new();
                let state = actor.on_start(id, &None, &mut commands);
                forward(commands, out);
                Some(state)
            }
            Self::Faulty { loose, slots } => {
                loose.iter().for_each(|msg| to_all(msg, out));
                slots.iter().enumerate().for_each(|(slot, values)| out.choose_random(slot.to_string(), values.clone()));
                None
            }
        }
    }

    fn on_msg(&self, id: Id, state: &mut Cow<Self::State>, from: Id, msg: A::Msg, out: &mut Out<Self>) {
        let (Self::Correct(actor), Some(before)) = (self, &**state) else { return };
        let (mut after, mut commands) = (Cow::Borrowed(before), Out::new());
        actor.on_msg(id, &mut after, from, msg, &mut commands);
        forward(commands, out);
        if *after != *before {
            *state = Cow::Owned(Some(after.into_owned()));
        }
    }

    fn on_random(&self, _: Id, _: &mut Cow<Self::State>, msg: &A::Msg, out: &mut Out<Self>) {
        to_all(msg, out);
    }
}

/// How far it came: the time, the states, and whether it finished. It checks no property, and its
/// threads cannot be stopped, so the caller should exit.
fn explore<A>(roles: Vec<Role<A>>, limit: Duration) -> (Duration, usize, bool)
where
    A: Actor<Msg: Ord + Debug + Hash + Send + Sync, State: Send + Sync> + Send + Sync + 'static,
{
    let model = ActorModel::new((), ()).actors(roles).init_network(Network::new_unordered_duplicating([]));
    let (model, started) = (model.property(Expectation::Always, "goes on", |_, _| true), Instant::now());
    let checker = model.checker().threads(std::thread::available_parallelism().map_or(1, usize::from)).spawn_dfs();
    while !checker.is_done() && started.elapsed() < limit {
        std::thread::sleep(Duration::from_millis(20));
    }
    (started.elapsed(), checker.unique_state_count(), checker.is_done())
}

/// Explores one case of `model`, at n=4: the faulty sender, or the inputs 0,0,1.
pub fn one_case(model: &str, limit: Duration) -> (Duration, usize, bool) {
    let params = Params::new(4, 1).expect("4 > 3");
    let (setup, correct) = (Setup::for_checking(params, Rules::Repaired), ProcessSet::first(CORRECT).iter());
    if model == "acast" {
        let sender = params.everyone().iter().last().expect("n = 4");
        let loose = [ACastMsg::Msg, ACastMsg::Echo, ACastMsg::Ready].into_iter().flat_map(|kind| Bit::BOTH.map(kind));
        let roles = correct.map(|_| Role::Correct(LayerActor(ACast { setup, sender, input: None })));
        explore(roles.chain([Role::Faulty { loose: loose.collect(), slots: Vec::new() }]).collect(), limit)
    } else {
        let sets = |kind: fn(ProcessSet) -> VoteMsg| params.everyone().subsets().map(kind).collect();
        let slots = vec![Bit::BOTH.map(VoteMsg::Input).into(), sets(VoteMsg::Vote), sets(VoteMsg::Revote)];
        let roles = correct.map(|i| Role::Correct(LayerActor(Vote { setup, input: Bit::from(i.number() == 3) })));
        explore(roles.chain([Role::Faulty { loose: Vec::new(), slots }]).collect(), limit)
    }
}
