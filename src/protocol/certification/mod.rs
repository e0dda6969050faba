//! Certification (Section III-B), with the reconstructions whose history it keeps.
//!
//! No pair of correct processes is ever inferred. A pair exposed by a wrong reconstruction is in
//! no candidate set of a later round. The correct processes can always serve together.

mod clearances;
pub(crate) mod history;
mod messages;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use self::clearances::{Clearance, Clearances};
use self::history::{Dealing, RoundHistory};
pub(crate) use self::messages::CertificationMsg;
use super::ivss::reconstruction::{Reconstruction, ReconstructionMsg, ReconstructionState};
use super::layer::{Layer, Outbox, Reading};
use super::persistent::Map;
use super::{Guard, Setup, Variant};
use crate::address::Address;
use crate::algebra::{Graph, Polynomial};
use crate::{Process, ProcessSet, Round};

type Out = Outbox<CertificationMsg>;

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct CertificationState {
    pub(crate) round: Round,
    pub(crate) history: Map<Round, Arc<RoundHistory>>,
    /// FP_k, with each pair under its lower member.
    pub(crate) faulty_pairs: Graph,
    /// For each lister, the members already checked in this round.
    checked: Graph,
}

impl CertificationState {
    /// The pairs of FP_k within `set`, in order.
    pub(crate) fn faulty_pairs(&self, set: ProcessSet) -> impl Iterator<Item = (Process, Process)> {
        set.iter().flat_map(move |i| (self.faulty_pairs[i] & set).iter().map(move |j| (i, j)))
    }

    fn dealing(&self, round: Round, dealer: Process) -> Option<&Dealing> {
        self.history.get(&round)?.dealings[dealer.index()].as_deref()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Certification(pub(crate) Setup);

impl Certification {
    fn history<'a>(&self, history: &'a mut Map<Round, Arc<RoundHistory>>, round: Round) -> &'a mut RoundHistory {
        Arc::make_mut(history.get_or_insert_with(round, || Arc::new(RoundHistory::new(self.0.params))))
    }

    /// Step 2: a round begins with the list of the one before.
    fn enter(&self, state: &mut CertificationState, out: &mut Out) {
        let own = &self.history(&mut state.history, state.round).own;
        let instances = self.0.params.everyone().iter().map(|dealer| (dealer, own[dealer]));
        let instances = instances.filter(|(_, targets)| !targets.is_empty()).collect();
        out.acast(CertificationMsg::List { round: state.round, instances });
        state.round = state.round.next();
        state.checked = Graph::empty(self.0.params.n());
        if !self.0.guards(Guard::LastingPairs) {
            state.faulty_pairs = Graph::empty(self.0.params.n());
        }
    }

    /// Runs a step of each reconstruction of `targets`, and records what certification needs.
    fn reconstruct(
        &self,
        state: &mut CertificationState,
        (round, dealer): (Round, Process),
        targets: impl IntoIterator<Item = Process>,
        out: &mut Out,
        mut step: impl FnMut(Reconstruction, &mut ReconstructionState, &mut Outbox<ReconstructionMsg>),
    ) -> Reading {
        if state.dealing(round, dealer).is_none() {
            return Reading::Later;
        }
        if round < state.round && !self.0.guards(Guard::PastRounds) {
            return Reading::Done;
        }
        let may_be_ready = round >= state.round || self.0.as_printed(Variant::LateReady);
        let history = self.history(&mut state.history, round);
        let Some(dealing) = history.dealings[dealer.index()].as_mut().map(Arc::make_mut) else { return Reading::Later };
        for target in targets {
            let row = dealing.rows.get(target.index());
            let layer = Reconstruction { setup: self.0, members: dealing.members, row, may_be_ready };
            let mut sent = Outbox::default();
            step(layer, &mut dealing.secrets[target.index()], &mut sent);
            for (_, msg) in sent {
                match msg {
                    ReconstructionMsg::Row(row) => {
                        out.acast(CertificationMsg::Rows { round, dealer, rows: vec![(target, row)] })
                    }
                    ReconstructionMsg::Ready => {
                        history.own[dealer].insert(target);
                        out.acast(CertificationMsg::Ready { round, dealer, targets: target.into() });
                    }
                    ReconstructionMsg::Conflict(i, j) => history.unlisted_conflicts.push((dealer, target, (i, j))),
                    ReconstructionMsg::Opened(value) => {
                        out.emit(CertificationMsg::Opened { round, dealer, target, value })
                    }
                    ReconstructionMsg::Open => {}
                }
            }
        }
        Self::infer(history, &mut state.faulty_pairs);
        Reading::Done
    }

    fn receive_rows(
        &self,
        state: &mut CertificationState,
        from: Process,
        dealing: (Round, Process),
        rows: &[(Process, Polynomial)],
        out: &mut Out,
    ) -> Reading {
        let (mut reading, mut published, mut next) = (Reading::Done, ProcessSet::EMPTY, rows.iter());
        let waits =
            self.reconstruct(state, dealing, rows.iter().map(|(target, _)| *target), out, |layer, secret, out| {
                let Some((target, row)) = next.next() else { return };
                match layer.receive_row(secret, from, row, out) {
                    Reading::Done => published |= (*target).into(),
                    refused => reading = refused,
                }
            });
        if waits == Reading::Later {
            return waits;
        }
        if let Some(dealing) = &mut self.history(&mut state.history, dealing.0).dealings[dealing.1.index()] {
            Arc::make_mut(dealing).published[from] |= published;
        }
        reading
    }

    fn receive_list(
        &self,
        state: &mut CertificationState,
        from: Process,
        round: Round,
        instances: &[(Process, ProcessSet)],
        out: &mut Out,
    ) {
        if state.history.get(&round).is_some_and(|history| history.lists[from.index()].is_some()) {
            return;
        }
        let history = self.history(&mut state.history, round);
        let mut list = Graph::empty(self.0.params.n());
        for &(dealer, targets) in instances {
            list[dealer] |= targets;
            history.listed[dealer] |= targets;
        }
        history.lists[from.index()] = Some(Arc::new(list));
        Self::infer(history, &mut state.faulty_pairs);
        for &(dealer, _) in instances {
            self.reveal_listed(state, round, dealer, out);
        }
    }

    /// Step 3: a conflict in a listed instance is a faulty pair.
    fn infer(history: &mut RoundHistory, faulty_pairs: &mut Graph) {
        history.unlisted_conflicts.retain(|&(dealer, target, (i, j))| {
            if history.listed[dealer].contains(target) {
                faulty_pairs[i].insert(j);
            }
            !faulty_pairs[i].contains(j)
        });
        history.unlisted_conflicts.sort_unstable();
    }

    /// Step 4, as printed. Repaired, it needs no rule: a correct process lists only what ICC step
    /// 6 opened, and that step stays live everywhere.
    fn reveal_listed(&self, state: &mut CertificationState, round: Round, dealer: Process, out: &mut Out) {
        if self.0.as_printed(Variant::RevealOnRequest) || (round < state.round && !self.0.guards(Guard::LateListsIdle))
        {
            let targets = self.history(&mut state.history, round).listed[dealer];
            self.reveal(state, (round, dealer), targets, out);
        }
    }

    fn reveal(&self, state: &mut CertificationState, dealing: (Round, Process), targets: ProcessSet, out: &mut Out) {
        let _ = self.reconstruct(state, dealing, targets.iter(), out, |layer, secret, out| layer.publish(secret, out));
    }

    /// Those of `members` that pass conditions 5a and 5b for the lists of `lister`, if any do.
    fn answered(&self, state: &CertificationState, lister: Process, mut members: ProcessSet) -> Option<ProcessSet> {
        // The latest round is the likeliest to end the search.
        for round in (1..state.round.0).rev().map(Round) {
            if members.is_empty() || (round.next() < state.round && !self.0.guards(Guard::EveryList)) {
                break;
            }
            let history = state.history.get(&round)?;
            match &history.lists[lister.index()] {
                None if self.0.guards(Guard::ListsBeforeChecked) => return None,
                Some(list) if self.0.guards(Guard::RowsBeforeChecked) => {
                    members = history.paid(self.0.params, list, members)?
                }
                _ => {}
            }
        }
        Some(members).filter(|members| !members.is_empty())
    }

    /// Step 5: A-Cast whatever has newly become "checked" in the current round.
    pub(crate) fn check(&self, state: &mut CertificationState, out: &mut Out) {
        if state.round == Round::FIRST {
            return;
        }
        let everyone = self.0.params.everyone();
        let mut listers_by_members = BTreeMap::<ProcessSet, ProcessSet>::new();
        for lister in everyone.iter() {
            let news = self.answered(state, lister, everyone - state.checked[lister]);
            if let Some(members) = news.and_then(|_| self.answered(state, lister, everyone)) {
                state.checked[lister] |= members;
                listers_by_members.entry(members).or_default().insert(lister);
            }
        }
        for (members, listers) in listers_by_members {
            // Condition 5c.
            let except = state.faulty_pairs(members).filter(|_| self.0.guards(Guard::PairsBeforeChecked)).collect();
            out.acast(CertificationMsg::Checked {
                round: state.round,
                clearance: Clearance { listers, members, except },
            });
        }
    }

    /// Reads one message, whose ids the batch layer has checked. Follow it with [`Self::check`].
    pub(crate) fn read(
        &self,
        state: &mut CertificationState,
        from: Address,
        msg: &CertificationMsg,
        out: &mut Out,
    ) -> Reading {
        let round = msg.round();
        match (from, msg) {
            (Address::Host, CertificationMsg::Enter(_)) if round > state.round.next() => return Reading::Later,
            (Address::Host, CertificationMsg::Enter(_)) if round > state.round => self.enter(state, out),
            (Address::Host, &CertificationMsg::Shared { dealer, members, ref rows, .. })
                if state.dealing(round, dealer).is_none() =>
            {
                let n = self.0.params.n();
                let dealing = Dealing {
                    members,
                    rows: rows.clone(),
                    published: Graph::empty(n),
                    secrets: vec![Default::default(); n],
                };
                self.history(&mut state.history, round).dealings[dealer.index()] = Some(Arc::new(dealing));
                self.reveal_listed(state, round, dealer, out);
                if !self.0.guards(Guard::RowsAfterOpen) {
                    self.reveal(state, (round, dealer), self.0.params.everyone(), out);
                }
            }
            (Address::Host, &CertificationMsg::Open { dealer, target, .. }) => {
                return self
                    .reconstruct(state, (round, dealer), [target], out, |layer, secret, out| layer.open(secret, out));
            }
            (Address::Process(from), CertificationMsg::Rows { dealer, rows, .. }) => {
                return self.receive_rows(state, from, (round, *dealer), rows, out);
            }
            (Address::Process(from), &CertificationMsg::Ready { dealer, targets, .. }) => {
                return self.reconstruct(state, (round, dealer), targets.iter(), out, |layer, secret, out| {
                    layer.receive_ready(secret, from, out)
                });
            }
            (Address::Process(from), CertificationMsg::List { instances, .. }) => {
                self.receive_list(state, from, round, instances, out)
            }
            (Address::Host, _) | (_, CertificationMsg::Checked { .. }) => {}
            _ => return Reading::Malformed,
        }
        Reading::Done
    }
}

impl Layer for Certification {
    type Msg = CertificationMsg;
    type State = CertificationState;

    fn setup(&self) -> &Setup {
        &self.0
    }

    /// Step 1.
    fn start(&self, _: Process, _: &mut Out) -> CertificationState {
        let nothing = Graph::empty(self.0.params.n());
        CertificationState {
            round: Round::FIRST,
            history: Map::default(),
            faulty_pairs: nothing.clone(),
            checked: nothing,
        }
    }

    fn receive(
        &self,
        _: Process,
        state: &mut CertificationState,
        from: Address,
        msg: &CertificationMsg,
        out: &mut Out,
    ) -> Reading {
        let reading = self.read(state, from, msg, out);
        if reading == Reading::Done {
            self.check(state, out);
        }
        reading
    }
}
