//! What one node's three peers send it, in scenes.
//!
//! Two helpers take each round to its end with the node. Their votes are split so that its
//! estimate stays [`INPUT`] and it never decides. The third peer is the faulty one.

use std::fmt;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::algebra::{Element, Polynomial, SymmetricPolynomial};
use crate::models::node::host::{Host, Msg};
use crate::models::placement::Placement;
use crate::protocol::certification::{CertificationMsg, Clearance};
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::layer::{Layer, Outbox, Target};
use crate::protocol::node::message::Wire;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{NodeMsg, NodeState, Setup};
use crate::{Bit, Process, ProcessSet, Round};

pub(in crate::models) const INPUT: Bit = Bit::Zero;

/// Some messages of one round, which arrive together.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(in crate::models) enum Scene {
    Votes,
    Checks,
    Sharings,
    Attachments,
    Acceptances,
    Openings,
    Lists,
    /// The node's own sharing, which the helpers' coin does not need.
    Confirmations,
    /// One helper's part of `Lists`.
    List(Process),
    /// One statement in place of `Checks`.
    Check(Process, Clearance),
    /// The faulty process attaches the helpers' secrets.
    LateAttachment,
    /// The helpers open those.
    LateOpenings,
    /// It lists one of them.
    Request,
    /// It publishes rows, one of them false.
    Lie,
}

impl Scene {
    /// A round from its start to its end.
    pub(in crate::models) const ROUND: [Self; 7] =
        [Self::Votes, Self::Checks, Self::Sharings, Self::Attachments, Self::Acceptances, Self::Openings, Self::Lists];
}

impl fmt::Display for Scene {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Votes => "the peers' inputs, votes and revotes",
            Self::Checks => "the peers' \"checked\"",
            Self::Sharings => "the helpers' sharings",
            Self::Attachments => "the helpers' T",
            Self::Acceptances => "the peers' A",
            Self::Openings => "a helper's (H,S), and the helpers' rows and readies",
            Self::Lists => "the helpers' lists",
            Self::Confirmations => "the peers' \"equal\" in the node's own sharing",
            Self::List(lister) => return write!(f, "{lister}'s list"),
            Self::Check(checker, clearance) => return write!(f, "{checker} has checked {clearance}"),
            Self::LateAttachment => "the faulty T",
            Self::LateOpenings => "the helpers' rows and readies for the faulty T",
            Self::Request => "a faulty list, with a secret for the faulty process",
            Self::Lie => "the faulty rows, one of them false",
        })
    }
}

#[derive(Clone, Copy)]
pub(in crate::models) struct Script {
    pub(super) setup: Setup,
    pub(in crate::models) me: Process,
    pub(super) helpers: [Process; 2],
    pub(super) faulty: Process,
    /// The round in which the faulty process is in the first helper's M.
    pub(super) tainted: Option<Round>,
}

impl Script {
    /// The node is the process after the faulty one, so the placements put it in every seat.
    pub(in crate::models) fn new(setup: Setup, placement: Placement) -> Self {
        let faulty = placement.traitor();
        let seats = setup.params.everyone().iter().cycle().skip(faulty.index() + 1);
        let (me, first, second) = seats.take(3).collect_tuple().expect("a cycle has no end");
        Self { setup, me, helpers: [first, second], faulty, tainted: None }
    }

    pub(super) fn correct(&self) -> ProcessSet {
        self.setup.params.everyone().without(self.faulty)
    }

    fn members(&self, round: Round, dealer: Process) -> ProcessSet {
        let is_tainted = self.tainted == Some(round) && dealer == self.helpers[0];
        self.setup.params.everyone().without(if is_tainted { self.helpers[1] } else { self.faulty })
    }

    /// The coin is 1 in odd rounds, and 0 in even ones.
    fn row(&self, round: Round, (dealer, target): (Process, Process), holder: Process) -> Polynomial {
        let first = 1 + target.number() % 2;
        let second = if round.0 % 2 == 1 { 1 } else { self.setup.params.coin_range() - first };
        let secret = Element(if dealer == self.helpers[0] { first } else { second });
        SymmetricPolynomial::new(self.setup.params, secret, || Element(1)).row(self.setup.field, holder)
    }

    fn votes(&self, round: Round) -> Vec<(Process, Msg)> {
        let (everyone, [first, _]) = (self.setup.params.everyone(), self.helpers);
        let peers = everyone.without(self.me);
        let input = |peer| VoteMsg::Input(if peer == first { INPUT } else { !INPUT });
        // The dissenting vote comes first, so the node's votes are mixed and its revotes are not.
        let votes = [(self.faulty, peers)].into_iter().chain(self.helpers.map(|helper| (helper, self.correct())));
        let inputs = peers.iter().map(|peer| (peer, input(peer)));
        let revotes = peers.iter().map(|peer| (peer, VoteMsg::Revote(peers)));
        let all = inputs.chain(votes.map(|(peer, set)| (peer, VoteMsg::Vote(set)))).chain(revotes);
        all.map(|(peer, msg)| (peer, Msg::Says(vec![Statement::Vote(round, msg)]))).collect()
    }

    fn sharing(&self, round: Round, dealer: Process) -> Vec<(Process, Msg)> {
        let (members, field) = (self.members(round, dealer), self.setup.field);
        let rows =
            |holder| self.setup.params.everyone().iter().map(move |target| self.row(round, (dealer, target), holder));
        let says = |msg| Msg::Says(vec![Statement::Sharing(round, dealer, msg)]);
        // Each comes before what it waits for.
        let mut messages = Vec::new();
        for peer in members.without(self.me).iter() {
            let points = SharingMsg::Points(rows(peer).map(|row| row.at(field, self.me)).collect());
            messages.extend([
                (peer, Msg::private(round, dealer, points)),
                (peer, says(SharingMsg::Equal(members.without(peer)))),
            ]);
        }
        messages.push((dealer, says(SharingMsg::Members(members))));
        messages.push((dealer, Msg::private(round, dealer, SharingMsg::Rows(rows(self.me).collect()))));
        messages
    }

    fn openings(&self, round: Round, targets: ProcessSet) -> Vec<(Process, Msg)> {
        let opens = |(peer, dealer)| {
            let rows = targets.iter().map(|target| (target, self.row(round, (dealer, target), peer))).collect();
            let rows =
                self.members(round, dealer).contains(peer).then_some(CertificationMsg::Rows { round, dealer, rows });
            let statements = rows.into_iter().chain([CertificationMsg::Ready { round, dealer, targets }]);
            (peer, Msg::Says(statements.map(Statement::Certification).collect()))
        };
        // The faulty process's "ready" lets a node finish that has left the round, and says none itself.
        let backs = |dealer| CertificationMsg::Ready { round, dealer, targets };
        let backing = Msg::Says(self.helpers.map(backs).map(Statement::Certification).into());
        iproduct!(self.helpers, self.helpers).map(opens).chain([(self.faulty, backing)]).collect()
    }

    /// The messages of a scene, with their senders.
    pub(in crate::models) fn messages(&self, round: Round, scene: &Scene) -> Vec<(Process, Msg)> {
        let Self { me, helpers, faulty, .. } = *self;
        let (everyone, dealers) = (self.setup.params.everyone(), ProcessSet::from_iter(helpers));
        let says = |peer, statement| (peer, Msg::Says(vec![statement]));
        let certifies = |peer, msg| says(peer, Statement::Certification(msg));
        let list = |peer| {
            let instances = dealers.iter().map(|dealer| (dealer, self.correct())).collect();
            certifies(peer, CertificationMsg::List { round, instances })
        };
        let check = |peer, clearance| certifies(peer, CertificationMsg::Checked { round, clearance });
        match scene {
            Scene::Votes => self.votes(round),
            Scene::Checks => {
                let checkers = if self.tainted == Some(round) { dealers.with(faulty) } else { dealers };
                let everything = Clearance { listers: everyone, members: everyone, except: Vec::new() };
                checkers.iter().map(|peer| check(peer, everything.clone())).collect()
            }
            Scene::Sharings => helpers.into_iter().flat_map(|dealer| self.sharing(round, dealer)).collect(),
            Scene::Attachments => {
                helpers.map(|peer| says(peer, Statement::Coin(round, CoinMsg::Attach(dealers)))).into()
            }
            Scene::Acceptances => {
                let accepts = |peer| says(peer, Statement::Coin(round, CoinMsg::Accept(self.correct())));
                helpers.into_iter().chain([faulty]).map(accepts).collect()
            }
            Scene::Openings => {
                // The node's own A and H may have the faulty process, whose secrets the helpers need not open.
                let enable = CoinMsg::Enable { counted: self.correct(), supporters: dealers.with(faulty) };
                [vec![says(helpers[0], Statement::Coin(round, enable))], self.openings(round, self.correct())].concat()
            }
            Scene::Lists => {
                let empty = certifies(faulty, CertificationMsg::List { round, instances: Vec::new() });
                helpers.map(list).into_iter().chain((Some(round) < self.tainted).then_some(empty)).collect()
            }
            Scene::Confirmations => {
                let confirms = |peer| {
                    let equal = Statement::Sharing(round, me, SharingMsg::Equal(everyone.without(peer)));
                    says(peer, equal)
                };
                [faulty].into_iter().chain(helpers).map(confirms).collect()
            }
            &Scene::List(lister) => vec![list(lister)],
            Scene::Check(checker, clearance) => vec![check(*checker, clearance.clone())],
            Scene::LateAttachment => vec![says(faulty, Statement::Coin(round, CoinMsg::Attach(dealers)))],
            Scene::LateOpenings => self.openings(round, faulty.into()),
            Scene::Request => {
                vec![certifies(faulty, CertificationMsg::List { round, instances: vec![(helpers[1], faulty.into())] })]
            }
            Scene::Lie => {
                let row = |target| (target, self.row(round, (helpers[0], target), faulty));
                let mut rows = self.correct().iter().map(row).collect_vec();
                rows[0].1.0[0] = self.setup.field.add(rows[0].1.0[0], Element(1));
                vec![certifies(faulty, CertificationMsg::Rows { round, dealer: helpers[0], rows })]
            }
        }
    }

    /// Starts the node, and gives all that it sends.
    pub(in crate::models) fn start(&self, host: &Host) -> (NodeState, Vec<(Target, Msg)>) {
        let mut out = Outbox::default();
        let mut state = host.start(self.me, &mut out);
        let sent = self.loop_back(host, &mut state, out);
        (state, sent)
    }

    /// Delivers one message, and gives all that the node sends.
    pub(in crate::models) fn deliver(
        &self,
        host: &Host,
        state: &mut NodeState,
        from: Process,
        msg: &Msg,
    ) -> Vec<(Target, Msg)> {
        let mut out = Outbox::default();
        // No scene lies beyond the node's window.
        let _ = host.receive(self.me, state, Address::Process(from), msg, &mut out);
        self.loop_back(host, state, out)
    }

    /// The node's own batches reach it at once, and so does each point that it sends to a peer in
    /// its own sharing, which is the point that the peer would send back.
    fn loop_back(&self, host: &Host, state: &mut NodeState, out: Outbox<Msg>) -> Vec<(Target, Msg)> {
        let mut sent = out.into_iter().collect_vec();
        for (target, msg) in sent.clone() {
            match (target, &msg) {
                (Target::ACast, _) => sent.extend(self.deliver(host, state, self.me, &msg)),
                (Target::One(peer), Msg::Direct(NodeMsg(Wire::Private { dealer, msg: SharingMsg::Points(_), .. })))
                    if *dealer == self.me =>
                {
                    sent.extend(self.deliver(host, state, peer, &msg));
                }
                _ => {}
            }
        }
        sent
    }
}
