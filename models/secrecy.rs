//! When rows are published: the coin and certification together, for one secret.

use itertools::iproduct;

use super::certification::{explain, secret};
use super::coin::attachments::Told;
use super::coin::{describe_attachments, explain_attachments};
use super::ivss::describe_reconstruction;
use super::publishing::{Msg, Publishing, ROUND};
use super::record::{Record, Recorded, Watched};
use crate::address::Address;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::models::placement::{Depth, Placement, Placements};
use crate::protocol::Setup;
use crate::protocol::certification::{CertificationMsg, CertificationState};
use crate::protocol::coin::CoinMsg;
use crate::protocol::coin::attachments::AttachmentsState;
use crate::protocol::layer::{LayerActor, Target};
use crate::{Params, Process, ProcessSet, Round};

const ROUNDS: u32 = 3;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && (4..=5).contains(&params.n()), params, "t = 1 and n = 4 or 5")?;
    let scope = placements.scope(Scope {
        real: "ICC steps 3, 4 and 6, certification, reconstruction up to its step 2, and the wiring between them"
            .into(),
        ideal: "A-Cast; sharing; ICC step 5 and each round, which may end at any time".into(),
        adversary: "any schedule; a place in M or not; any T; any list; its row and \"ready\" at any time".into(),
        bounds: format!(
            "one secret of round 1, which the first correct process deals for itself or the faulty one; \
             {ROUNDS} rounds{}",
            placements.grading("one round")
        ),
    });
    let cases = placements.graded().flat_map(|placement| {
        let (correct, faulty) = (placement.correct(), placement.traitor());
        let cases =
            iproduct!([faulty, placement.first_correct()], [correct, correct.lowest(params.quorum() - 1).with(faulty)]);
        cases.map(move |(target, members)| Secret { setup, placement, target, members })
    });
    Ok(Model::new("secrecy", "no list makes the coin's secrets open early", scope).cases(cases))
}

#[derive(Clone, Copy)]
struct Secret {
    setup: Setup,
    placement: Placement,
    target: Process,
    members: ProcessSet,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    /// The target's T is fixed here, and names the dealer.
    attached: bool,
    enabled: bool,
    published: bool,
}

impl View {
    fn has_leaked(&self) -> bool {
        self.published && !(self.attached && self.enabled)
    }
}

/// What the coin is told.
impl Record<Msg> for Told {
    fn new(setup: &Setup, me: Process) -> Self {
        Record::<CoinMsg>::new(setup, me)
    }

    fn receives(&mut self, from: Address, msg: &Msg) {
        if let Msg::Coin(msg) = msg {
            self.receives(from, msg);
        }
    }
}

impl Secret {
    fn dealer(&self) -> Process {
        self.placement.first_correct()
    }

    fn layer(&self) -> Publishing {
        Publishing {
            setup: self.setup,
            dealers: self.dealer().into(),
            target: self.target,
            members: self.members,
            rows_to: Target::ACast,
        }
    }
}

impl Spec for Secret {
    type Actor = LayerActor<Recorded<Publishing, Told>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        Recorded::actor(self.layer())
    }

    /// The only claim is one of safety, so nothing is due.
    fn offers(&self) -> Vec<Offer<Msg>> {
        let (everyone, round, dealer, target) = (self.setup.params.everyone(), ROUND, self.dealer(), self.target);
        let (faulty, rounds) = (self.placement.traitor(), if self.placement.depth == Depth::Full { ROUNDS } else { 1 });
        let events = everyone.iter().map(CoinMsg::Shared).chain([CoinMsg::Enabled]);
        let mut offers: Vec<_> = events.map(|event| Offer::ideal(Msg::Coin(event))).collect();
        offers
            .extend((2..=rounds).map(|round| Offer::ideal(Msg::Certification(CertificationMsg::Enter(Round(round))))));
        if target == faulty {
            let sets = everyone.subsets().map(|dealers| Msg::Coin(CoinMsg::Attach(dealers)));
            offers.extend(Offer::faulty_acast(faulty, "attach", sets));
        }
        let statements = [
            CertificationMsg::List { round, instances: vec![(dealer, target.into())] },
            CertificationMsg::List { round, instances: vec![] },
            CertificationMsg::Rows { round, dealer, rows: vec![(target, self.layer().row(faulty))] },
            CertificationMsg::Ready { round, dealer, targets: target.into() },
        ];
        offers.extend(statements.map(|msg| Offer::faulty(faulty, Msg::Certification(msg))));
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.enabled = step.state.record.enabled;
        for (_, sent) in step.sent {
            match (sent, step.received) {
                (Msg::Coin(CoinMsg::Attached(_)), Some((_, Msg::Coin(CoinMsg::Attach(dealers))))) => {
                    view.attached = dealers.contains(self.dealer());
                }
                (Msg::Certification(CertificationMsg::Rows { .. }), _) => view.published = true,
                _ => {}
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let claim = "a process publishes its row only after ICC step 5, and for a T that is fixed";
        let holds = |views: &[View]| !views.iter().any(View::has_leaked);
        let witness = |views: &[View]| views.iter().any(|view| view.published);
        vec![Property::always("secrets-stay-closed", claim, holds).witness(witness)]
    }

    fn case(&self) -> String {
        self.placement.name(format!("{}'s secret for {}, M = {}", self.dealer(), self.target, self.members))
    }

    fn output(&self, view: &View) -> Option<String> {
        view.published.then(|| if view.has_leaked() { "its row, too early" } else { "its row" }.into())
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        let cause = if view.attached { "its step 5" } else { &format!("{} has attached the secret", self.target) };
        view.has_leaked().then(|| format!("has published it before {cause}"))
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &Msg) -> Option<(String, String)> {
        match sent {
            Msg::Coin(sent) => explain_attachments(sent),
            Msg::Certification(sent) => explain(self.setup, &step.state.1, sent),
        }
    }

    fn describe(&self, state: &Watched<(AttachmentsState, CertificationState), Told>) -> String {
        let (coin, certification) = &state.own;
        let secret = secret(certification, self.dealer(), self.target);
        let published = secret.filter(|secret| secret.published).map(|_| "has published its row".into());
        let lines = [Some(describe_attachments(coin, self.target)), secret.map(describe_reconstruction), published];
        Vec::from_iter(lines.into_iter().flatten()).join("\n")
    }
}
