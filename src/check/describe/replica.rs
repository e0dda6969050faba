//! Makes an actor of code whose state cannot be cloned, compared or hashed.
//!
//! The actor's state is the list of inputs so far. A replica in that state is made by giving a new one
//! the same inputs, unless this thread has just left one there.

use std::any::Any;
use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use stateright::actor::{Actor, Id, Out, model_timeout};

use super::error::Refusal;
use crate::Process;

/// How many live replicas a thread keeps.
const KEPT: usize = 16;

/// One process of a sans-I/O protocol. It must be deterministic: the same inputs give the same outputs.
pub trait Replica: 'static {
    /// What it sends and receives.
    type Msg: Serialize + DeserializeOwned;

    /// What properties may see of it.
    type View: Clone + Debug + Eq + Hash + Send + Sync;

    /// Handles a message.
    fn receive(&mut self, from: Process, msg: Self::Msg);

    /// Handles an [ideal layer's event](super::Offer::ideal), and says whether it has such events. If it has
    /// none, offering it one is an error.
    fn receive_ideal(&mut self, _event: Self::Msg) -> bool {
        false
    }

    /// Lets time pass: see [`Replayed::ticking`].
    fn tick(&mut self) {}

    /// Hands over what it has to send, with the recipients. It is asked at the start, and after each input.
    fn take_outgoing(&mut self) -> Vec<(Process, Self::Msg)>;

    /// What it shows now.
    fn view(&self) -> Self::View;

    /// A text that is equal only for replicas that will behave alike. Without one, each order of
    /// inputs is a state of its own, which suits the hunt and only very small exhaustive searches. A digest
    /// is audited on sampled runs, and the scope says so.
    fn digest(&self) -> Option<String> {
        None
    }
}

/// A [`Replica`] as a stateright actor.
pub struct Replayed<R> {
    make: Arc<dyn Fn() -> R + Send + Sync>,
    /// Tells its replicas from those of other actors.
    identity: Arc<()>,
    ticks: usize,
}

/// A message that need only be serialisable, as its JSON.
#[derive(Clone, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Json(Arc<str>);

/// A message with its sender, unless that is an ideal layer; or else a tick.
type Input = Option<(Option<Process>, Json)>;

/// The state of a [`Replayed`] actor.
#[derive(Clone, Debug)]
pub struct History<V> {
    view: V,
    ticks: usize,
    digest: Option<String>,
    inputs: Vec<Input>,
}

/// The actor's identity, the inputs, and the replica after them.
type Live = (Arc<()>, Vec<Input>, Box<dyn Any>);

thread_local! {
    static LIVE: RefCell<VecDeque<Live>> = const { RefCell::new(VecDeque::new()) };
}

impl<R: Replica> Replayed<R> {
    /// `make` builds the replica as it starts, the same each time.
    pub fn new(make: impl Fn() -> R + Send + Sync + 'static) -> Self {
        Self { make: Arc::new(make), identity: Arc::default(), ticks: 0 }
    }

    /// [`Replica::tick`] is called at most so often, at times that the adversary picks.
    #[must_use]
    pub fn ticking(self, ticks: usize) -> Self {
        Self { ticks, ..self }
    }

    fn feed(replica: &mut R, input: &Input) {
        let Some((from, json)) = input else { return replica.tick() };
        let msg = serde_json::from_str(&json.0).unwrap_or_else(|error| {
            Refusal::raise(format!("gets \"{json}\", a message that cannot be read back from its JSON ({error})"))
        });
        match from {
            Some(from) => replica.receive(*from, msg),
            None if replica.receive_ideal(msg) => {}
            None => Refusal::raise(format!("gets \"{json}\" from an ideal layer without a Replica::receive_ideal")),
        }
    }

    fn revive(&self, inputs: &[Input]) -> R {
        let is_it = |(owner, known, _): &Live| Arc::ptr_eq(owner, &self.identity) && known == inputs;
        let live = LIVE.with_borrow_mut(|live| live.remove(live.iter().position(is_it)?));
        live.and_then(|(.., replica)| replica.downcast().ok()).map(|replica| *replica).unwrap_or_else(|| {
            let mut replica = (self.make)();
            replica.take_outgoing();
            for input in inputs {
                Self::feed(&mut replica, input);
                replica.take_outgoing();
            }
            replica
        })
    }

    /// Sends what the replica has to send after `inputs`, and keeps it for the next one.
    fn settle(&self, mut replica: R, inputs: Vec<Input>, out: &mut Out<Self>) -> History<R::View> {
        for (to, msg) in replica.take_outgoing() {
            let refuse = |error| Refusal::raise(format!("sends a message that cannot be written as JSON ({error})"));
            out.send(to.into(), Json::of(&msg).unwrap_or_else(refuse));
        }
        let (view, digest, ticks) = (replica.view(), replica.digest(), inputs.iter().filter(|it| it.is_none()).count());
        if ticks < self.ticks {
            out.set_timer((), model_timeout());
        }
        LIVE.with_borrow_mut(|live| {
            live.truncate(KEPT - 1);
            live.push_front((Arc::clone(&self.identity), inputs.clone(), Box::new(replica)));
        });
        History { view, ticks, digest, inputs }
    }

    fn handle(&self, state: &mut Cow<History<R::View>>, input: Input, out: &mut Out<Self>) {
        let mut replica = self.revive(&state.inputs);
        Self::feed(&mut replica, &input);
        *state = Cow::Owned(self.settle(replica, [&state.inputs[..], &[input]].concat(), out));
    }
}

impl<R: Replica> Actor for Replayed<R> {
    type Msg = Json;
    type State = History<R::View>;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> Self::State {
        self.settle((self.make)(), Vec::new(), out)
    }

    fn on_msg(&self, _: Id, state: &mut Cow<Self::State>, from: Id, msg: Json, out: &mut Out<Self>) {
        self.handle(state, Some((Process::of(from), msg)), out);
    }

    fn on_timeout(&self, _: Id, state: &mut Cow<Self::State>, (): &(), out: &mut Out<Self>) {
        self.handle(state, None, out);
    }
}

impl<V> History<V> {
    /// What the replica shows.
    pub fn view(&self) -> &V {
        &self.view
    }

    fn identity(&self) -> (&V, usize, Result<&String, &[Input]>) {
        (&self.view, self.ticks, self.digest.as_ref().ok_or(&self.inputs))
    }
}

impl<V: PartialEq> PartialEq for History<V> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl<V: Eq> Eq for History<V> {}

impl<V: Hash> Hash for History<V> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

impl Json {
    /// For offers. Keys are sorted, so equal messages are equal however they order their maps.
    pub fn of(msg: &impl Serialize) -> serde_json::Result<Self> {
        let mut value = serde_json::to_value(msg)?;
        value.sort_all_objects();
        Ok(Self(value.to_string().into()))
    }
}

impl Debug for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.replace('"', "").replace(',', ", "))
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(self, f)
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<Value>(&self.0).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of(&Value::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
