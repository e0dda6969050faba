//! Actors with timers, random choices and storage, and message types that postcard cannot read.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;
use std::rc::Rc;
use std::time::Duration;

use abalab::address::Address;
use abalab::net::{self, Error, Member, StateError};
use abalab::{Params, Process};
use itertools::Itertools;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

use crate::actors::options;
use crate::deployment::{Deployment, PATIENCE};

const ROLLS: usize = 20;

const SOON: Duration = Duration::from_millis(1);

/// On each tick it rolls a die with this many sides, saves the result and tells everyone.
#[derive(Clone, Debug)]
struct Dice(u32);

impl Actor for Dice {
    type Msg = u32;
    type State = Vec<u32>;
    /// Neither `Send` nor serialisable.
    type Timer = Rc<str>;
    type Random = Rc<u32>;
    type Storage = Rc<Vec<u32>>;

    fn on_start(&self, _: Id, _: &Option<Self::Storage>, out: &mut Out<Self>) -> Vec<u32> {
        out.set_timer("cancelled".into(), Duration::ZERO..SOON);
        out.cancel_timer("cancelled".into());
        out.set_timer("put off".into(), Duration::ZERO..SOON);
        out.set_timer("put off".into(), PATIENCE..Duration::MAX);
        out.choose_random("withdrawn", vec![Rc::new(u32::MAX)]);
        out.remove_random("withdrawn");
        out.set_timer("tick".into(), SOON..SOON);
        Vec::new()
    }

    fn on_timeout(&self, _: Id, _: &mut Cow<Vec<u32>>, timer: &Rc<str>, out: &mut Out<Self>) {
        assert_eq!(&**timer, "tick");
        out.choose_random("die", (0..self.0).map(Rc::new).collect());
    }

    fn on_random(&self, _: Id, rolls: &mut Cow<Vec<u32>>, roll: &Rc<u32>, out: &mut Out<Self>) {
        assert!(**roll < self.0);
        rolls.to_mut().push(**roll);
        out.save(rolls.to_vec().into());
        out.send(Address::Everyone.into(), **roll + self.0);
        if rolls.len() < ROLLS {
            out.set_timer("tick".into(), SOON..2 * SOON);
        }
    }

    fn on_msg(&self, _: Id, _: &mut Cow<Vec<u32>>, _: Id, roll: u32, out: &mut Out<Self>) {
        out.send(Address::Host.into(), roll - self.0);
    }
}

#[test]
fn timers_fire_and_random_choices_are_made() {
    let is_done = |_: &_, outputs: &[_]| outputs.len() == 4 * ROLLS;
    let outcomes =
        net::run_loopback(Params::new(4, 1).unwrap(), |_| Some(Dice(6)), is_done, &options(PATIENCE)).unwrap();
    let rolls = outcomes.iter().flat_map(|outcome| &outcome.state).sorted().collect_vec();
    assert!(rolls.len() == 4 * ROLLS && !rolls.iter().all_equal());
    assert!(outcomes.iter().all(|outcome| outcome.outputs.iter().sorted().collect_vec() == rolls));
}

#[test]
fn a_restart_keeps_every_roll_and_timer_and_another_actor_is_refused() {
    let nodes = Deployment::new(2);
    let member = Member::load(&nodes.dir.path().join("cluster.toml"), Process::FIRST, None).unwrap();
    let mut options = options(PATIENCE);
    options.linger = Duration::ZERO;
    (options.listen, options.state) = ("127.0.0.1:0".parse().ok(), Some(nodes.dir.path().join("state")));
    let run = |sides, rolls| net::run_member(&member, Dice(sides), move |state, _| state.len() >= rolls, &options);
    let (first, second) = (run(1000, 5).unwrap().state, run(1000, ROLLS).unwrap().state);
    assert_eq!((&second[..5], second.len()), (&first[..5], ROLLS));
    assert!(matches!(run(1001, ROLLS), Err(Error::State(_, StateError::Diverges))));
}

/// Sends these to P1 and to everyone, and outputs what it hears.
#[derive(Clone, Debug)]
struct Sender<M>(Vec<M>);

impl<M: Clone + Debug + Eq + Hash> Actor for Sender<M> {
    type Msg = M;
    type State = ();
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, me: Id, _: &Option<()>, out: &mut Out<Self>) {
        for msg in self.0.iter().filter(|_| me == Id::from(1)) {
            out.broadcast(&[Id::from(0), Address::Everyone.into()], msg);
        }
    }

    fn on_msg(&self, _: Id, _: &mut Cow<()>, _: Id, msg: M, out: &mut Out<Self>) {
        out.send(Address::Host.into(), msg);
    }
}

/// The different messages that reach P1.
fn carry<M: Clone + Debug + Eq + Hash + Send + Serialize + DeserializeOwned + 'static>(
    messages: &[M],
) -> Result<Vec<M>, Error> {
    let (count, sender) = (messages.len(), Sender(messages.to_vec()));
    let is_done = move |_: &_, outputs: &[_]| outputs.len() >= count;
    let outcomes =
        net::run_loopback(Params::new(2, 0).unwrap(), |_| Some(sender.clone()), is_done, &options(PATIENCE))?;
    Ok(outcomes[0].outputs.iter().cloned().unique().collect())
}

#[test]
fn every_form_that_serde_offers_arrives_or_fails_at_once() {
    #[derive(Clone, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Tagged {
        Ping { round: u32 },
    }
    #[derive(Clone, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Number(u8),
        Lookalike(u8),
    }
    #[derive(Clone, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
    struct Sparse {
        #[serde(skip_serializing_if = "Option::is_none")]
        first: Option<u8>,
        #[serde(skip_serializing_if = "Option::is_none")]
        second: Option<u8>,
        #[serde(skip)]
        local: u8,
    }
    let sparse = |first, second, local| [Sparse { first, second, local }];

    assert_eq!(carry(&[Tagged::Ping { round: 7 }]).unwrap(), [Tagged::Ping { round: 7 }]);
    assert_eq!(carry(&[Untagged::Number(3)]).unwrap(), [Untagged::Number(3)]);
    assert_eq!(carry(&sparse(None, Some(1), 0)).unwrap(), sparse(None, Some(1), 0));
    assert_eq!(carry(&sparse(Some(1), Some(2), 9)).unwrap(), sparse(Some(1), Some(2), 0));
    let error = carry(&[Untagged::Lookalike(3)]).unwrap_err().to_string();
    assert!(error.contains("Untagged that is decoded as another message"), "{error}");
}
