//! A request that may be lost: `cargo run --example retry -- check --variant no-second-reply`. See docs/tutorial.md.

use std::borrow::Cow;
use std::process::ExitCode;

use abalab::Params;
use abalab::check::{Case, Model, Property, Scope};
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out, model_timeout};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Msg {
    Request,
    Reply,
}

/// P1 asks P2 at each timeout, until it has a reply. A state says whether the process has done its part.
struct Peer {
    replies_again: bool,
}

impl Actor for Peer {
    type Msg = Msg;
    type State = bool;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> bool {
        if id == Id::from(0) {
            out.set_timer((), model_timeout());
        }
        false
    }

    fn on_timeout(&self, _: Id, _: &mut Cow<bool>, (): &(), out: &mut Out<Self>) {
        out.send(Id::from(1), Msg::Request);
        out.set_timer((), model_timeout());
    }

    fn on_msg(&self, _: Id, is_done: &mut Cow<bool>, from: Id, msg: Msg, out: &mut Out<Self>) {
        match msg {
            Msg::Request if **is_done && !self.replies_again => {}
            Msg::Request => out.send(from, Msg::Reply),
            Msg::Reply => out.cancel_timer(()),
        }
        *is_done.to_mut() = true;
    }
}

fn model(replies_again: bool) -> Model {
    let case =
        Case::new(Params::new(2, 0).expect("2 > 0"), move |_| Peer { replies_again }, |view, done| *view = *done)
            .with_loss()
            .partially_synchronous(4)
            .property(Property::eventually("served", "P1 gets a reply", |done: &[bool]| done[0]));
    Model::new("retry", "a request and its reply", Scope::default()).case(case)
}

fn main() -> ExitCode {
    abalab::cli::run([model(true), model(false).variant("no-second-reply")])
}

#[test]
fn a_reply_that_is_lost_must_be_sent_again() {
    model(true).assert_verified();
    let told = model(false).check(&Default::default()).unwrap().to_string();
    assert!(told.contains("GST: from here on") && told.contains("This breaks served"), "{told}");
}
