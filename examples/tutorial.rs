//! A broadcast with a bug: `cargo run --example tutorial -- THRESHOLD [explore]`. See docs/tutorial.md.

use std::borrow::Cow;

use abalab::check::{Model, Offer, Options, Property, Scope, Spec, Step};
use abalab::{Params, Process, ProcessSet, net};
use stateright::actor::{Actor, Id, Out};

/// Echoes its input to all, and outputs a value that `threshold` processes have echoed.
#[derive(Clone, Copy)]
struct Echoer {
    input: u8,
    threshold: usize,
}

impl Actor for Echoer {
    type Msg = u8;
    /// Who has echoed 0 and 1, and the output.
    type State = ([ProcessSet; 2], Option<u8>);
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> Self::State {
        (0..4).for_each(|peer| out.send(Id::from(peer), self.input));
        Default::default()
    }

    fn on_msg(&self, _: Id, state: &mut Cow<Self::State>, from: Id, value: u8, _: &mut Out<Self>) {
        let (echoes, output) = state.to_mut();
        let (Some(from), Some(backers)) = (Process::from_index(from.into()), echoes.get_mut(usize::from(value))) else {
            return;
        };
        if backers.insert(from) && backers.len() >= self.threshold {
            output.get_or_insert(value);
        }
    }
}

/// P1 and P2 start with 0, P3 with 1, and P4 is faulty.
struct Split(Params, usize);

impl Spec for Split {
    type Actor = Echoer;
    type View = Option<u8>;

    fn params(&self) -> Params {
        self.0
    }

    fn actor(&self, process: Process) -> Echoer {
        Echoer { input: u8::from(process.number() == 3), threshold: self.1 }
    }

    fn offers(&self) -> Vec<Offer<u8>> {
        let faulty = self.0.everyone() - self.correct();
        faulty.iter().flat_map(|sender| [0, 1].map(|value| Offer::faulty(sender, value))).collect()
    }

    fn observe(&self, view: &mut Option<u8>, step: &Step<'_, Echoer>) {
        *view = step.state.1;
    }

    fn properties(&self) -> Vec<Property<Option<u8>>> {
        let agree = |views: &[Option<u8>]| !(views.contains(&Some(0)) && views.contains(&Some(1)));
        vec![Property::always("agreement", "no two outputs differ", agree).witness(|views| !views.contains(&None))]
    }

    fn output(&self, view: &Option<u8>) -> Option<String> {
        view.map(|value| value.to_string())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (params, threshold) = (Params::new(4, 1)?, arguments.first().map_or(Ok(2), |text| text.parse())?);
    let [real, ideal, adversary, bounds] = ["the echoes", "nothing", "any echo", "inputs 0,0,1"].map(String::from);
    let model = Model::new("echo", "", Scope { real, ideal, adversary, bounds }).case(Split(params, threshold));
    let report = model.check(&Options::default())?;
    println!("{report}");
    if arguments.get(1).is_some_and(|word| word == "explore") {
        let explorer = model.explore(([127, 0, 0, 1], 0).into(), report.trace.as_ref())?;
        println!("{}", explorer.url());
        explorer.wait();
    } else if report.trace.is_none() {
        // The same actor over UDP, where P4 is honest and starts with 0.
        let actor = |process| Some(Split(params, threshold).actor(process));
        for node in net::run_loopback(params, actor, |state, _| state.1.is_some(), &net::Options::default())? {
            println!("over UDP, {} outputs {:?}", node.process, node.state.1);
        }
    }
    Ok(())
}

#[test]
fn only_the_lower_threshold_has_a_counterexample() {
    let model = |threshold| Model::new("", "", Scope::default()).case(Split(Params::new(4, 1).unwrap(), threshold));
    assert_eq!([2, 3].map(|it| model(it).check(&Options::default()).unwrap().trace.is_some()), [true, false]);
}
