//! The rules that one node must keep, judged by its messages and its layers' outputs alone.
//!
//! A statement may leave some steps after its rule fired. So each rule asks only for what, once
//! heard, stays true.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::host::Msg;
use super::page::{Page, secrets};
use crate::check::Property;
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::message::Wire;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{NodeMsg, NodeState, Setup};
use crate::{Bit, Process, ProcessSet, Round};

/// A name and a claim.
type Rule = (&'static str, &'static str);

const COIN_AFTER_VOTE: Rule = ("coin-after-vote", "a node deals and joins a round's sharings only after its Vote");
const SECRETS_CLOSED: Rule = ("secrets-stay-closed", "it publishes a row only after ICC step 5, for a T that is fixed");
const OPENING: Rule = ("opened-from-agreeing-rows", "a secret comes from n−2t agreeing rows of M, after n−t readies");
const LIST: Rule = ("list-is-whole", "a round's list has exactly the secrets for which it says \"ready\"");
const CHECKED: Rule = ("checked-is-earned", "it checks a pair only on the lists and rows of every earlier round");
const ADMISSION: Rule =
    ("members-are-checked", "it proposes or accepts an M only once all its members have checked it");
const ESTIMATE: Rule = ("estimate-follows", "its next input is Vote's value, or else the coin that the secrets give");

const RULES: [Rule; 7] = [COIN_AFTER_VOTE, SECRETS_CLOSED, OPENING, LIST, CHECKED, ADMISSION, ESTIMATE];

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(in crate::models) struct Ledger {
    pub(super) pages: BTreeMap<Round, Arc<Page>>,
    /// The rules that have had a case, and the first deed against each.
    judged: Arc<BTreeSet<&'static str>>,
    breaches: BTreeMap<&'static str, String>,
    /// What it reports to its user.
    pub(super) decided: Option<Bit>,
    pub(super) halted: bool,
    pub(in crate::models) blamed: ProcessSet,
}

impl Ledger {
    fn page(&mut self, round: Round) -> &mut Page {
        Arc::make_mut(self.pages.entry(round).or_default())
    }

    fn judge(&mut self, (name, _): Rule, holds: bool, deed: &dyn std::fmt::Display) {
        if !self.judged.contains(name) {
            Arc::make_mut(&mut self.judged).insert(name);
        }
        if !holds {
            self.breaches.entry(name).or_insert_with(|| format!("breaks {name} with \"{deed}\""));
        }
    }

    pub(in crate::models) fn receives(&mut self, from: Process, msg: &Msg) {
        if let Msg::Batch(_, statements) | Msg::Says(statements) = msg {
            statements.iter().for_each(|statement| self.page(statement.round()).hear(from, statement));
        }
    }

    pub(in crate::models) fn sends(&mut self, setup: Setup, msg: &Msg) {
        match msg {
            Msg::Batch(_, statements) => statements.iter().for_each(|statement| self.says(setup, statement)),
            Msg::Event(event) => self.outputs(setup, event),
            &Msg::Direct(NodeMsg(Wire::Private { round, .. })) => {
                let page = self.page(round);
                let has_voted = page.voted.is_some() && page.revoters.len() >= setup.params.quorum();
                self.judge(COIN_AFTER_VOTE, has_voted, msg);
            }
            _ => {}
        }
    }

    pub(in crate::models) fn reports(&mut self, state: &NodeState) {
        (self.decided, self.halted, self.blamed) = (state.decision(), state.halted(), state.faults());
    }

    fn says(&mut self, setup: Setup, statement: &Statement) {
        let round = statement.round();
        let (rule, holds) = match *statement {
            Statement::Vote(_, VoteMsg::Input(bit)) if round > Round::FIRST => {
                let last = self.page(Round(round.0 - 1));
                let estimate = last.voted.zip(last.coin).map(|(voted, (coin, _))| voted.value().unwrap_or(coin));
                (ESTIMATE, estimate == Some(bit))
            }
            Statement::Sharing(_, _, SharingMsg::Members(members)) if round > Round::FIRST => {
                (ADMISSION, self.page(round).admits(members))
            }
            Statement::Coin(_, CoinMsg::Enable { .. }) => {
                let page = self.page(round);
                page.enabled = true;
                (SECRETS_CLOSED, page.acceptors.len() >= setup.params.quorum())
            }
            Statement::Certification(CertificationMsg::Rows { dealer, ref rows, .. }) => {
                let page = self.page(round);
                page.published.extend(rows.iter().map(|&(target, _)| (dealer, target)));
                let is_attached = |target| page.attached.get(target).is_some_and(|dealers| dealers.contains(dealer));
                (SECRETS_CLOSED, page.enabled && rows.iter().all(|(target, _)| is_attached(target)))
            }
            Statement::Certification(CertificationMsg::Ready { dealer, targets, .. }) => {
                let page = self.page(round);
                page.ready.extend(secrets(&[(dealer, targets)]));
                (LIST, !page.has_listed)
            }
            Statement::Certification(CertificationMsg::List { ref instances, .. }) => {
                let page = self.page(round);
                page.has_listed = true;
                (LIST, page.ready == secrets(instances))
            }
            Statement::Certification(CertificationMsg::Checked { ref clearance, .. }) => {
                let mut lists = itertools::iproduct!(1..round.0, clearance.listers.iter());
                let page = |round| self.pages.get(&Round(round));
                (
                    CHECKED,
                    lists.all(|(round, lister)| page(round).is_some_and(|it| it.bears_out(setup, lister, clearance))),
                )
            }
            _ => return,
        };
        self.judge(rule, holds, statement);
    }

    fn outputs(&mut self, setup: Setup, event: &Statement) {
        let round = event.round();
        match *event {
            Statement::Vote(_, VoteMsg::Output(majority)) => self.page(round).voted = Some(majority),
            Statement::Sharing(_, dealer, SharingMsg::Shared(members)) => {
                self.page(round).shared.insert(dealer, members);
                if round > Round::FIRST {
                    self.judge(ADMISSION, self.pages[&round].admits(members), event);
                }
            }
            Statement::Certification(CertificationMsg::Opened { dealer, target, value, .. }) => {
                self.page(round).opened.insert((dealer, target), value);
                self.judge(OPENING, self.pages[&round].values(setup, (dealer, target)).contains(&value), event);
            }
            Statement::Coin(_, CoinMsg::Output { coin, counted }) => {
                self.page(round).coin = Some((coin, counted));
                self.judge(ESTIMATE, self.pages[&round].toss(setup, counted) == Some(coin), event);
            }
            _ => {}
        }
    }

    /// The rounds whose coin it has output.
    pub(in crate::models) fn finished(&self) -> usize {
        self.pages.values().filter(|page| page.coin.is_some()).count()
    }

    /// Whether it has completed this sharing.
    pub(in crate::models) fn has_shared(&self, round: Round, dealer: Process) -> bool {
        self.pages.get(&round).is_some_and(|page| page.shared.contains_key(&dealer))
    }

    /// A secret that it could publish or reconstruct, and has not.
    fn debt(&self, setup: Setup, me: Process) -> Option<String> {
        self.pages.iter().filter(|_| !self.halted).find_map(|(round, page)| {
            let (dealer, target) = page.due(setup).find(|secret| {
                let owes_row = page.shared[&secret.0].contains(me) && !page.published.contains(secret);
                owes_row || (!page.opened.contains_key(secret) && !page.values(setup, *secret).is_empty())
            })?;
            Some(format!("has yet to open {dealer}'s secret for {target} of round {round}"))
        })
    }

    pub(in crate::models) fn remark(&self, setup: Setup, me: Process) -> Option<String> {
        self.breaches.values().next().cloned().or_else(|| self.debt(setup, me))
    }

    /// The rules as properties of the processes of `correct`, whose views `ledger` reads.
    pub(in crate::models) fn properties<V: 'static>(
        setup: Setup,
        correct: ProcessSet,
        ledger: fn(&V) -> &Ledger,
    ) -> Vec<Property<V>> {
        let always = |(name, claim): Rule| {
            Property::always(name, claim, move |views| {
                views.iter().all(|view| !ledger(view).breaches.contains_key(name))
            })
            .witness(move |views| views.iter().any(|view| ledger(view).judged.contains(name)))
        };
        let served = Property::finally(
            "past-rounds-served",
            "until it halts, it opens every attached secret, whichever round it is in",
            move |views| correct.iter().zip(views).all(|(me, view)| ledger(view).debt(setup, me).is_none()),
        );
        let has_late_comer =
            |page: &Arc<Page>| page.opened.keys().any(|&(_, j)| page.coin.is_some_and(|(_, h)| !h.contains(j)));
        let served =
            served.witness(move |views| views.iter().any(|view| ledger(view).pages.values().any(has_late_comer)));
        RULES.into_iter().map(always).chain([served]).collect()
    }
}
