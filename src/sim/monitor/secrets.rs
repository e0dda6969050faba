//! What IVSS and certification promise, and the count of rounds with event 𝔼.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use super::scope::{Checked, Scope, require};
use crate::algebra::{Element, Field, Polynomial, SymmetricPolynomial};
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::statement::Statement;
use crate::sim::outcome::{Invariant, Violation};
use crate::{Process, ProcessSet, Round};

const FIELD: Field = Field::Gf251;

/// A round, a dealer and a target.
type Instance = (Round, Process, Process);

#[derive(Default)]
struct Dealing {
    /// The rows that each correct process was dealt, by target.
    rows: BTreeMap<Process, Arc<[Polynomial]>>,
    /// The rows that faulty processes have published, by target and publisher.
    claimed: BTreeMap<(Process, Process), Polynomial>,
    members: ProcessSet,
    /// By target: the secret that the correct members' rows define. Empty until sharing completes.
    fixed: Vec<Element>,
}

impl Dealing {
    fn row(&self, member: Process, target: Process) -> Option<&Polynomial> {
        self.claimed.get(&(target, member)).or_else(|| self.rows.get(&member)?.get(target.index()))
    }

    /// The pairs among `members` whose rows disagree.
    fn conflicts(&self, members: ProcessSet, target: Process) -> Vec<(Process, Process)> {
        let rows = members.iter().filter_map(|member| Some((member, self.row(member, target)?))).collect_vec();
        let mut conflicts = Vec::new();
        for (place, &(i, first)) in rows.iter().enumerate() {
            let differing = rows[place + 1..].iter().filter(|&&(j, second)| first.at(FIELD, j) != second.at(FIELD, i));
            conflicts.extend(differing.map(|&(j, _)| (i, j)));
        }
        conflicts
    }
}

#[derive(Default)]
pub(super) struct Secrets {
    dealings: BTreeMap<(Round, Process), Dealing>,
    /// By round and target: T, and who has heard it.
    attached: BTreeMap<(Round, Process), (ProcessSet, ProcessSet)>,
    /// Who has done ICC step 5.
    enabled: BTreeMap<Round, ProcessSet>,
    /// The secrets for which a correct process output a wrong value, with the pairs that they expose.
    wrong: BTreeMap<Instance, Vec<(Process, Process)>>,
}

impl Secrets {
    pub(super) fn deals(&mut self, me: Process, round: Round, polynomials: &[SymmetricPolynomial]) {
        let dealing = self.dealings.entry((round, me)).or_default();
        dealing.rows.insert(me, polynomials.iter().map(|f| f.row(FIELD, me)).collect());
    }

    pub(super) fn hears(&mut self, scope: Scope, me: Process, from: Process, statement: &Statement) {
        match statement {
            Statement::Sharing(round, dealer, SharingMsg::Rows(rows)) => {
                self.dealings.entry((*round, *dealer)).or_default().rows.entry(me).or_insert_with(|| rows.clone());
            }
            Statement::Certification(CertificationMsg::Rows { round, dealer, rows })
                if !scope.correct.contains(from) =>
            {
                let claimed = &mut self.dealings.entry((*round, *dealer)).or_default().claimed;
                let valid = rows.iter().filter(|(_, row)| row.is_row(FIELD, scope.params));
                claimed.extend(valid.map(|(target, row)| ((*target, from), row.clone())));
            }
            &Statement::Coin(round, CoinMsg::Attach(dealers)) => {
                self.attached.entry((round, from)).or_insert((dealers, ProcessSet::EMPTY)).1.insert(me);
            }
            _ => {}
        }
    }

    pub(super) fn says(&mut self, me: Process, statement: &Statement) -> Checked {
        match statement {
            Statement::Coin(round, CoinMsg::Enable { .. }) => {
                self.enabled.entry(*round).or_default().insert(me);
            }
            Statement::Certification(CertificationMsg::Rows { round, dealer, rows }) => {
                let enabled = self.enabled.get(round).is_some_and(|enabled| enabled.contains(me));
                for &(target, _) in rows {
                    let (dealers, heard) = self.attached.get(&(*round, target)).copied().unwrap_or_default();
                    let holds = enabled && dealers.contains(*dealer) && heard.contains(me);
                    require!(holds, Secrecy, "in round {round} {me} opens {dealer}'s secret for {target} too early");
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn shared(
        &mut self,
        scope: Scope,
        me: Process,
        round: Round,
        dealer: Process,
        members: ProcessSet,
    ) -> Checked {
        let dealing = self.dealings.entry((round, dealer)).or_default();
        if !dealing.fixed.is_empty() {
            let first = dealing.members;
            require!(first == members, Sharing, "in round {round} {me} has M = {members} for {dealer}, others {first}");
            return Ok(());
        }
        dealing.members = members;
        let holders: ProcessSet = (members & scope.correct).iter().filter(|i| dealing.rows.contains_key(i)).collect();
        let enough = holders == members & scope.correct && holders.len() > scope.params.t();
        require!(enough, Sharing, "in round {round} {me} completes {dealer}'s sharing, but only {holders} hold rows");
        // A correct dealer's own row ties the others to its polynomial.
        let bound = holders | (scope.correct & dealer.into());
        for target in scope.params.everyone().iter() {
            // Rows that agree with t+1 rows that agree pairwise are of the same polynomial (Lemma 3).
            let row = |i: Process| &dealing.rows[&i][target.index()];
            let basis = holders.lowest(scope.params.one_correct()).iter().map(|i| (i, row(i))).collect_vec();
            for j in bound.iter().filter(|j| dealing.rows.contains_key(j)) {
                let own = row(j);
                let holds =
                    basis.iter().all(|&(i, row)| i >= j && holders.contains(j) || row.at(FIELD, j) == own.at(FIELD, i));
                require!(
                    holds,
                    Sharing,
                    "in round {round} {me} completes {dealer}'s sharing, but {j}'s row does not fit"
                );
            }
            let points = basis.iter().map(|(i, row)| (*i, row.at_zero())).collect_vec();
            dealing.fixed.push(FIELD.interpolate_at_zero(&points));
        }
        self.excludes_exposed(round, members)
    }

    pub(super) fn opened(
        &mut self,
        scope: Scope,
        me: Process,
        (round, dealer, target): Instance,
        value: Element,
    ) -> Checked {
        let fixed = self.dealings.get(&(round, dealer)).and_then(|dealing| dealing.fixed.get(target.index()));
        let Some(fixed) = fixed.filter(|&&fixed| fixed != value) else { return Ok(()) };
        require!(
            scope.params.n() <= 4 * scope.params.t(),
            Reconstruction,
            "n > 4t, yet in round {round} {me} opens {dealer}'s secret for {target} as {value}, not {fixed}"
        );
        self.expose(scope, (round, dealer, target))
    }

    /// Records the pairs that a wrong secret exposes by the rows known so far.
    fn expose(&mut self, scope: Scope, (round, dealer, target): Instance) -> Checked {
        let (n, t, dealing) = (scope.params.n(), scope.params.t(), &self.dealings[&(round, dealer)]);
        let publishers = dealing.members.iter().filter(|&member| dealing.claimed.contains_key(&(target, member)));
        let known = publishers.fold(dealing.members & scope.correct, ProcessSet::with);
        let pairs = self.wrong.entry((round, dealer, target)).or_default();
        *pairs = dealing.conflicts(known, target);
        // A member that withholds its row is shut out instead of inferred.
        require!(
            known != dealing.members || pairs.len() >= t * (n - 3 * t),
            Reconstruction,
            "in round {round} {dealer}'s secret for {target} is wrong, but exposes only {} pairs",
            pairs.len()
        );
        Ok(())
    }

    fn excludes_exposed(&self, round: Round, members: ProcessSet) -> Checked {
        for (&(earlier, ..), pairs) in self.wrong.range(..(round, Process::FIRST, Process::FIRST)) {
            for &(i, j) in pairs {
                require!(
                    !members.contains(i) || !members.contains(j),
                    Exclusion,
                    "the pair {{{i},{j}}}, exposed in round {earlier}, is in M = {members} in round {round}"
                );
            }
        }
        Ok(())
    }

    /// Looks at each wrong secret again, because rows may have come after later rounds began.
    pub(super) fn at_end(&mut self, scope: Scope) -> Checked {
        self.wrong.keys().copied().collect_vec().into_iter().try_for_each(|instance| self.expose(scope, instance))?;
        self.dealings.iter().try_for_each(|(&(round, _), dealing)| self.excludes_exposed(round, dealing.members))
    }

    pub(super) fn bad_rounds(&self) -> u32 {
        self.wrong.keys().map(|(round, ..)| round).dedup().count() as u32
    }
}
