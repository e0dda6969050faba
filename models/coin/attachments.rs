//! The half of the coin that ties a value to one process, over ideal IVSS.

use itertools::Itertools;

use super::{Ivss, words};
use crate::address::Address;
use crate::check::{Offer, Property, Spec, Step, When};
use crate::models::placement::Placement;
use crate::models::record::{Record, Recorded, Watched};
use crate::protocol::Setup;
use crate::protocol::coin::CoinMsg::{self, Attach, Attached, Enabled, Open, Opened, Shared, Value};
use crate::protocol::coin::attachments::{Attachments, AttachmentsState};
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading};
use crate::{Params, Process, ProcessSet};

/// The real layer, with the "attach" of one process only. The others' fill slots of their own.
pub(crate) struct OneTarget {
    pub(crate) layer: Attachments,
    pub(crate) target: Process,
}

impl Layer for OneTarget {
    type Msg = CoinMsg;
    type State = AttachmentsState;

    fn setup(&self) -> &Setup {
        self.layer.setup()
    }

    fn start(&self, me: Process, out: &mut Outbox<CoinMsg>) -> AttachmentsState {
        self.layer.start(me, out)
    }

    fn receive(
        &self,
        me: Process,
        state: &mut AttachmentsState,
        from: Address,
        msg: &CoinMsg,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        let mut sent = Outbox::default();
        let reading = self.layer.receive(me, state, from, msg, &mut sent);
        let kept = sent.into_iter().filter(|(_, msg)| me == self.target || !matches!(msg, Attach(_)));
        kept.for_each(|(to, msg)| out.push(to, msg));
        reading
    }
}

/// What IVSS and the core have told a process.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Told {
    shared: ProcessSet,
    pub(crate) enabled: bool,
}

impl Record<CoinMsg> for Told {
    fn new(_: &Setup, _: Process) -> Self {
        Self { shared: ProcessSet::EMPTY, enabled: false }
    }

    fn receives(&mut self, _: Address, msg: &CoinMsg) {
        match *msg {
            Shared(dealer) => self.shared |= dealer.into(),
            Enabled => self.enabled = true,
            _ => {}
        }
    }
}

pub(crate) struct AttachmentCase {
    pub(crate) setup: Setup,
    pub(crate) placement: Placement,
    pub(crate) target: Process,
    pub(crate) ivss: Ivss,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct View {
    attached: bool,
    /// The adversary knows every secret of the T that it admitted.
    only_faulty_dealers: bool,
    /// It admitted a T with a secret that may not be fixed yet.
    unshared_dealer: bool,
    enabled: bool,
    open: bool,
    /// Whether the value is 0.
    zero: Option<bool>,
}

impl Spec for AttachmentCase {
    type Actor = LayerActor<Recorded<OneTarget, Told>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        Recorded::actor(OneTarget { layer: Attachments(self.setup), target: self.target })
    }

    fn offers(&self) -> Vec<Offer<CoinMsg>> {
        let (params, target, terminates) = (self.setup.params, self.target, self.ivss == Ivss::Terminating);
        let mut offers = vec![Offer::ideal(Enabled)];
        for dealer in params.everyone().iter() {
            let shared = Offer::ideal(Shared(dealer));
            offers.push(match terminates && self.correct().contains(dealer) {
                true => shared.due(When::always()),
                false => shared.fixing(&format!("{dealer}'s sharing"), 0).total(),
            });
            let all_open = When::all(self.correct().iter().map(|i| When::Sent(i, Open { dealer, target })));
            offers.extend(self.setup.field.elements().map(|value| {
                let opened = Offer::ideal(Opened { dealer, target, value });
                let opened = opened.fixing(&format!("{dealer}'s secret"), value.0.into()).total();
                if terminates { opened.due(all_open.clone()) } else { opened }
            }));
        }
        if target == self.placement.traitor() {
            offers.extend(Offer::faulty_acast(target, "attach", params.everyone().subsets().map(Attach)));
        }
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.enabled = step.state.record.enabled;
        for (_, sent) in step.sent {
            match (sent, step.received) {
                (Attached(_), Some((_, &Attach(dealers)))) => {
                    view.attached = true;
                    view.only_faulty_dealers = (dealers & self.correct()).is_empty();
                    view.unshared_dealer = !dealers.is_subset(step.state.record.shared);
                }
                (Open { .. }, _) => view.open = true,
                (&Value { zero, .. }, _) => view.zero = Some(zero),
                _ => {}
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (terminates, correct) = (self.ivss == Ivss::Terminating, self.correct().contains(self.target));
        let some_attached = move |views: &[View]| !correct && views.iter().any(|view| view.attached);
        let all_ready = |views: &[View]| views.iter().all(|view| view.attached && view.enabled);
        let some_value = |views: &[View]| views.iter().any(|view| view.zero.is_some());
        vec![
            Property::always(
                "attach-has-correct-dealer",
                "every admitted T has a correct dealer",
                |views: &[View]| views.iter().all(|view| !view.only_faulty_dealers),
            )
            .witness(some_attached),
            Property::always(
                "attached-secrets-fixed",
                "every secret of an admitted T is shared",
                |views: &[View]| views.iter().all(|view| !view.unshared_dealer),
            )
            .witness(some_attached),
            Property::always("secrets-stay-closed", "no secret opens before its T is fixed and step 5 is done", {
                |views: &[View]| views.iter().all(|view| !view.open || (view.attached && view.enabled))
            })
            .witness(|views| views.iter().any(|view| view.open)),
            Property::always("value-agreement", "all associate the same value with a process", |views: &[View]| {
                views.iter().filter_map(|view| view.zero).all_equal()
            })
            .witness(|views| views.iter().all(|view| view.zero == Some(true))),
            Property::finally(
                "attachments-terminate",
                "all attach a correct process; a process that all attach has a value once all are enabled",
                move |views: &[View]| {
                    let done = |view: &View| (view.attached || !correct) && (view.zero.is_some() || !all_ready(views));
                    !terminates || views.iter().all(done)
                },
            )
            .witness(move |views| terminates && all_ready(views)),
            Property::finally(
                "attachments-totality",
                "a process that one attaches, all attach; each that is enabled opens it, and has its value if one does",
                move |views: &[View]| {
                    let mut ready = views.iter().filter(|view| view.attached && view.enabled);
                    views.iter().map(|view| view.attached).all_equal()
                        && ready.all(|view| view.zero.is_some() || (view.open && !some_value(views)))
                },
            )
            .witness(move |views| !terminates && some_value(views)),
        ]
    }

    fn case(&self) -> String {
        self.placement.name(format!("attachments of {}, {}", self.target, self.ivss))
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        let target = self.target;
        Some(match *view {
            View { only_faulty_dealers: true, .. } => {
                format!("counts {target}, whose value holds no secret of a correct dealer and so is not random")
            }
            View { unshared_dealer: true, .. } => format!("counts {target}, whose secrets are not all shared yet"),
            View { open: true, enabled: false, .. } => format!("has opened {target}'s secrets before step 5"),
            View { zero: Some(zero), .. } => {
                format!("finds that {target}'s value is {}0", if zero { "" } else { "not " })
            }
            View { open: true, .. } => format!("awaits {target}'s secrets"),
            View { attached: true, enabled: true, .. } => format!("is enabled, but has not opened {target}'s secrets"),
            View { attached: true, .. } => format!("has {target} attached"),
            _ => return None,
        })
    }

    fn explain(&self, _: &Step<'_, Self::Actor>, sent: &CoinMsg) -> Option<(String, String)> {
        words::explain_attachments(sent)
    }

    fn describe(&self, state: &Watched<AttachmentsState, Told>) -> String {
        words::describe_attachments(state, self.target)
    }
}
