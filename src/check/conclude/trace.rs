//! Trace files, and counterexamples as replayed from them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{MAX_STEPS, Narrator, Story};
use crate::Process;
use crate::address::Address;
use crate::check::describe::{CheckError, Choice, Msg, Spec};
use crate::check::step::{AnyMsg, Delivery, Erased, System};

const VERSION: u64 = 1;
const KIND: &str = "check";

/// The deliveries that break a property, in the form that is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trace {
    version: u64,
    kind: String,
    /// The model's name.
    pub model: String,
    /// The number of processes.
    pub n: usize,
    /// The most that may be faulty.
    pub t: usize,
    /// The model's variant, if any.
    pub variant: Option<String>,
    /// The model's case.
    pub case: String,
    /// The property that the run breaks.
    pub property: String,
    /// [`StoredStep`]s, left unread so that an error can name its step.
    pub(crate) steps: Vec<Value>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredStep<M> {
    to: Process,
    /// `None` stands for an ideal layer.
    from: Option<Process>,
    message: M,
    /// Only where several offers hold this message.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    choice: Option<(String, usize)>,
}

/// Why a trace does not replay.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// The text is not a trace.
    #[error("not a trace file: {0}")]
    Malformed(String),
    /// It is in another version of the format.
    #[error("the trace has format version {0}, but this abalab reads version {VERSION}")]
    Version(u64),
    /// It names something that the model lacks.
    #[error("{0}")]
    Mismatch(String),
    /// This step, counted from 1, cannot happen.
    #[error("step {0}: {1}")]
    Step(usize, String),
    /// Every step can happen, but the property holds at the end.
    #[error("after all {1} steps, {0} is not broken: steps are missing or were changed")]
    NotBroken(String, usize),
    /// An actor did something unsupported.
    #[error(transparent)]
    Check(#[from] CheckError),
}

impl Trace {
    /// The largest file worth reading.
    pub const MAX_BYTES: u64 = 16 << 20;

    /// Reads the JSON that [`Trace::to_json`] writes.
    pub fn from_json(text: &str) -> Result<Self, TraceError> {
        #[derive(Deserialize)]
        #[serde(expecting = "an object with a version and a kind")]
        struct Header {
            version: u64,
            kind: String,
        }
        let malformed = |error: serde_json::Error| TraceError::Malformed(error.to_string());
        let Header { version, kind } = serde_json::from_str(text).map_err(malformed)?;
        if kind != KIND {
            return Err(TraceError::Malformed(format!("its kind is {kind:?}, not {KIND:?}")));
        }
        if version != VERSION {
            return Err(TraceError::Version(version));
        }
        serde_json::from_str(text).map_err(malformed)
    }

    /// The contents of a trace file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a trace holds only JSON values") + "\n"
    }

    /// The number of deliveries.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Stores a run of `system`.
    pub(crate) fn record<S: Spec>(
        (model, variant): (&str, Option<&str>),
        system: &System<S>,
        property: &str,
        run: &[Delivery<Msg<S>>],
    ) -> Result<Self, CheckError> {
        let (mut world, mut steps) = (system.start(), Vec::new());
        for delivery in run {
            let Delivery { to, from, msg: message, choice } = delivery;
            let is_first = system.matching(&world, (*to, *from, message)).first() == Some(delivery);
            let choice = choice.clone().filter(|_| !is_first).map(|it| (it.slot, it.value));
            let from = if let Address::Process(sender) = from { Some(*sender) } else { None };
            let step = serde_json::to_value(StoredStep { to: *to, from, message, choice });
            let unstorable = |error| CheckError::Model(format!("\"{message}\" is not JSON: {error}"));
            steps.push(step.map_err(unstorable)?);
            world = system.apply(&world, delivery)?.map_or(world, |next| next.world);
        }
        let params = system.spec.params();
        Ok(Self {
            version: VERSION,
            kind: KIND.to_owned(),
            model: model.to_owned(),
            n: params.n(),
            t: params.t(),
            variant: variant.map(str::to_owned),
            case: system.spec.case(),
            property: property.to_owned(),
            steps,
        })
    }

    /// Runs the steps on the real actors, showing each state before the last to `passed`, and
    /// confirms the violation.
    pub(crate) fn run(
        &self,
        system: &Arc<System<Erased>>,
        subject: &str,
        mut passed: impl FnMut(Narrator<Erased>),
    ) -> Result<Narrator<Erased>, TraceError> {
        let name = &self.property;
        let property = system.properties.iter().find(|property| property.name == name);
        let property = property.ok_or_else(|| TraceError::Mismatch(format!("{subject} has no property {name:?}")))?;
        if self.steps() > MAX_STEPS {
            return Err(TraceError::Malformed(format!("it has more than {MAX_STEPS} steps")));
        }
        let mut narrator = Narrator::new(Arc::clone(system), subject);
        for (number, step) in (1..).zip(&self.steps) {
            let fail = |cause| TraceError::Step(number, cause);
            let delivery = resolve(&narrator, step).map_err(fail)?;
            let early = || fail(format!("{} cannot take \"{}\" yet", delivery.to, delivery.msg));
            let next = narrator.after(&delivery)?.ok_or_else(early)?;
            passed(std::mem::replace(&mut narrator, next));
        }
        let can_end = system.next_due(&narrator.world)?.is_none();
        if !property.is_broken(&narrator.world.views(), can_end) {
            return Err(TraceError::NotBroken(name.clone(), self.steps()));
        }
        narrator.story.ending = narrator.ending(&[property]);
        Ok(narrator)
    }
}

/// The available delivery that a stored step names.
pub(crate) fn resolve(narrator: &Narrator<Erased>, step: &Value) -> Result<Delivery<AnyMsg>, String> {
    let StoredStep::<Value> { to, from, message, choice } =
        StoredStep::deserialize(step).map_err(|error| error.to_string())?;
    let message = narrator.system.spec.decode(&message).map_err(|error| error.to_string())?;
    if narrator.system.position(to).is_none() {
        return Err(format!("{to} is not a correct process"));
    }
    let source = from.map_or(Address::Host, Address::Process);
    let choice = choice.map(|(slot, value)| Choice { slot, value });
    let mut ways = narrator.system.matching(&narrator.world, (to, source, &message)).into_iter();
    ways.find(|way| choice.is_none() || way.choice == choice).ok_or_else(|| {
        let source = from.map_or("an ideal layer".to_owned(), |sender| sender.to_string());
        format!("no message {:.200} from {source} can reach {to} here", step["message"].to_string())
    })
}

/// A run that has been confirmed, on the real actors, to break a property. It displays as a
/// numbered account of its steps.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub(crate) trace: Trace,
    pub(crate) story: Story,
}

impl Counterexample {
    /// The form in which it is stored.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }
}
