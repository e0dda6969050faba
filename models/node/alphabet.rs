//! What the faulty process may send to whole nodes.

use itertools::Itertools;

use super::host::Msg;
use crate::algebra::{Element, Polynomial, SymmetricPolynomial};
use crate::check::{Offer, When};
use crate::models::coin::core::CoreCase;
use crate::protocol::aba::AbaMsg;
use crate::protocol::certification::{CertificationMsg, Clearance};
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::message::Wire;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{NodeMsg, Setup};
use crate::{Bit, Process, ProcessSet, Round};

pub(super) struct Alphabet {
    pub(super) setup: Setup,
    pub(super) faulty: Process,
    /// Whether its T, rows and list come only once a correct node has left their round.
    pub(super) lags: bool,
}

impl Alphabet {
    fn correct(&self) -> ProcessSet {
        self.setup.params.everyone().without(self.faulty)
    }

    fn has_begun(&self, round: Round) -> When<Msg> {
        let starts = |(i, bit)| When::Sent(i, Msg::Event(Statement::Aba(AbaMsg::StartVote(round, bit))));
        When::any(self.correct().iter().cartesian_product(Bit::BOTH).map(starts))
    }

    fn acast(&self, slot: &str, begun: Round, values: impl IntoIterator<Item = Statement>) -> Vec<Offer<Msg>> {
        let offers = Offer::faulty_acast(self.faulty, slot, values.into_iter().map(|value| Msg::Says(vec![value])));
        offers.into_iter().map(|offer| offer.after(self.has_begun(begun))).collect()
    }

    /// The sets of this size, and the empty one, which stands for those of a wrong size.
    fn sets(&self, size: usize) -> impl Iterator<Item = ProcessSet> {
        self.setup.params.everyone().subsets_of(size).chain([ProcessSet::EMPTY])
    }

    /// `row` plus y − `dupe`. It agrees with the true rows at that point only.
    fn bend(&self, mut row: Polynomial, dupe: Process) -> Polynomial {
        let field = self.setup.field;
        (row.0[0], row.0[1]) = (field.sub(row.0[0], Element(dupe.number())), field.add(row.0[1], Element(1)));
        row
    }

    pub(super) fn ending(&self) -> Vec<Offer<Msg>> {
        let announcements = Bit::BOTH.map(|bit| Statement::Aba(AbaMsg::CompleteWith(bit)));
        let decided = Bit::BOTH.map(|bit| Offer::faulty(self.faulty, Msg::Direct(NodeMsg(Wire::Decided(bit)))));
        self.acast("announcement", Round::FIRST, announcements).into_iter().chain(decided).collect()
    }

    /// Its statements about the round as a whole.
    pub(super) fn round(&self, round: Round) -> Vec<Offer<Msg>> {
        let (params, late) = (self.setup.params, if self.lags { round.next() } else { round });
        let (everyone, quorums) = (params.everyone(), || self.sets(params.quorum()));
        let (vote, coin) = (|msg| Statement::Vote(round, msg), |msg| Statement::Coin(round, msg));
        let members = |set| Statement::Sharing(round, self.faulty, SharingMsg::Members(set));
        let list = |targets: ProcessSet| {
            let instances = self.correct().iter().filter(|_| !targets.is_empty()).map(|dealer| (dealer, targets));
            Statement::Certification(CertificationMsg::List { round, instances: instances.collect() })
        };
        let clearance = Clearance { listers: everyone, members: everyone, except: Vec::new() };
        let slots = [
            ("input", round, Bit::BOTH.map(VoteMsg::Input).map(vote).into()),
            ("vote", round, quorums().map(VoteMsg::Vote).map(vote).collect()),
            ("revote", round, quorums().map(VoteMsg::Revote).map(vote).collect()),
            ("M", round, quorums().map(members).collect()),
            ("attach", late, self.sets(params.one_correct()).map(CoinMsg::Attach).map(coin).collect()),
            ("accept", round, quorums().map(CoinMsg::Accept).map(coin).collect()),
            ("enable", round, CoreCase::enablings(self.setup).map(coin).collect()),
            ("list", late, [ProcessSet::EMPTY, self.faulty.into(), everyone].map(list).into()),
            ("checked", round, vec![Statement::Certification(CertificationMsg::Checked { round, clearance })]),
        ];
        slots
            .into_iter()
            .flat_map(|(slot, begun, values)| self.acast(&format!("{slot} {round}"), begun, values))
            .collect()
    }

    /// Its part in the sharing and reconstruction of `polynomials`.
    pub(super) fn dealing(
        &self,
        round: Round,
        dealer: Process,
        polynomials: &[SymmetricPolynomial],
    ) -> Vec<Offer<Msg>> {
        let (Setup { params, field, .. }, faulty) = (self.setup, self.faulty);
        let rows = |holder, dupe: Option<Process>| {
            let rows = polynomials.iter().map(move |f| f.row(field, holder));
            rows.map(move |row| dupe.into_iter().fold(row, |row, dupe| self.bend(row, dupe)))
        };
        let mut offers = Vec::new();
        for (to, dupe) in self.correct().iter().cartesian_product([None, Some(faulty)]) {
            let points = SharingMsg::Points(rows(faulty, dupe).map(|row| row.at(field, to)).collect());
            let dealt = (dealer == faulty).then(|| SharingMsg::Rows(rows(to, dupe).collect()));
            let offer =
                |msg| Offer::faulty(faulty, Msg::private(round, dealer, msg)).to(to).after(self.has_begun(round));
            offers.extend(dealt.into_iter().chain([points]).map(offer));
        }
        let publish = |dupe| {
            let rows = params.everyone().iter().zip(rows(faulty, dupe)).collect();
            Statement::Certification(CertificationMsg::Rows { round, dealer, rows })
        };
        let peers = self.correct().subsets_of(params.quorum() - 1).chain([self.correct()]);
        let slots = [
            ("equal", round, peers.map(|peers| Statement::Sharing(round, dealer, SharingMsg::Equal(peers))).collect()),
            (
                "rows",
                if self.lags { round.next() } else { round },
                params.everyone().iter().map(Some).chain([None]).map(publish).collect(),
            ),
            (
                "ready",
                round,
                vec![Statement::Certification(CertificationMsg::Ready { round, dealer, targets: params.everyone() })],
            ),
        ];
        offers.extend(
            slots
                .into_iter()
                .flat_map(|(slot, begun, values)| self.acast(&format!("{slot} {round} {dealer}"), begun, values)),
        );
        offers
    }
}
