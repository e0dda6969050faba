//! The distribution of what a real node deals, read from the messages that it sends.
//!
//! A whole dealing has 10⁸ outcomes. So each draw is first varied alone, to find its distinct
//! values and the polynomials that it moves. Then the draws of each polynomial take all their values
//! together, and so do the draws of all the secrets.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::tape::{CELLS, Tape, resting};
use crate::algebra::{Element, Polynomial};
use crate::models::node::host::{Host, Msg};
use crate::models::wiring::script::{INPUT, Scene, Script};
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::layer::Target;
use crate::protocol::node::message::Wire;
use crate::protocol::{NodeMsg, NodeState, Setup};
use crate::{Process, Round};

/// Far more than a dealing needs.
const MAX_DRAWS: usize = 100;
const MAX_OUTCOMES: usize = 10_000;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(in crate::models) struct Law {
    /// By target: the weight of each field element as its secret, in lowest terms.
    pub(in crate::models) secrets: Vec<Vec<u32>>,
    /// Each peer's row and point have one distribution, whatever the secret.
    pub(in crate::models) hidden: bool,
    /// Each polynomial follows from draws of its own.
    pub(in crate::models) independent: bool,
}

/// What each peer is sent of one polynomial.
type Shares = BTreeMap<Process, (Option<Polynomial>, Option<Element>)>;

/// One polynomial for each target.
type Dealing = Vec<Shares>;

/// A draw's place on the tape; and a cell for each of its values, with how many cells give that.
type Draw = (usize, Vec<(u8, u64)>);

/// A cell for each of some draws, and the weight of that.
type Outcome = (Vec<(usize, u8)>, u64);

/// A node that deals on its next message.
struct Dealer {
    setup: Setup,
    script: Script,
    round: Round,
    state: NodeState,
    trigger: (Process, Msg),
    /// By tape.
    known: BTreeMap<Vec<u8>, Arc<Dealing>>,
    draws: usize,
}

fn read(setup: Setup, (round, me): (Round, Process), sent: Vec<(Target, Msg)>) -> Option<Dealing> {
    let mut dealing = vec![Shares::new(); setup.params.n()];
    for sent in sent {
        let (Target::One(to), Msg::Direct(NodeMsg(Wire::Private { round: of, dealer, msg }))) = sent else { continue };
        let shares =
            dealing.iter_mut().filter(|_| (of, dealer) == (round, me)).map(|shares| shares.entry(to).or_default());
        match msg {
            SharingMsg::Rows(rows) => shares.zip(rows.iter()).for_each(|(share, row)| share.0 = Some(row.clone())),
            SharingMsg::Points(points) => shares.zip(points.iter()).for_each(|(share, &point)| share.1 = Some(point)),
            _ => {}
        }
    }
    Some(dealing).filter(|dealing| !dealing[0].is_empty())
}

impl Dealer {
    /// Plays the script up to the message on which the node deals in `round`.
    fn prepare(setup: Setup, script: Script, round: Round) -> Option<Self> {
        let tape = Tape { round, cells: Vec::new(), drawn: Arc::default() };
        let host = Host::new(setup, INPUT, tape.clone());
        let (mut node, _) = script.start(&host);
        let mut messages =
            iproduct!(1..=round.0, Scene::ROUND).flat_map(|(round, scene)| script.messages(Round(round), &scene));
        messages.find_map(|(from, msg)| {
            let state = node.clone();
            read(setup, (round, script.me), script.deliver(&host, &mut node, from, &msg))?;
            let draws = tape.drawn.load(Ordering::Relaxed);
            Some(Self { setup, script, round, state, trigger: (from, msg), known: BTreeMap::new(), draws })
        })
    }

    /// The dealing when these draws fall in these cells, and the others rest.
    fn deal(&mut self, varied: impl IntoIterator<Item = (usize, u8)>) -> Option<Arc<Dealing>> {
        let mut cells = (0..self.draws).map(resting).collect_vec();
        varied.into_iter().for_each(|(draw, cell)| cells[draw] = cell);
        if !self.known.contains_key(&cells) {
            let tape = Tape { round: self.round, cells: cells.clone(), drawn: Arc::default() };
            let (host, (from, msg)) = (Host::new(self.setup, INPUT, tape), &self.trigger);
            let sent = self.script.deliver(&host, &mut self.state.clone(), *from, msg);
            self.known.insert(cells.clone(), Arc::new(read(self.setup, (self.round, self.script.me), sent)?));
        }
        self.known.get(&cells).cloned()
    }

    fn secret(&self, shares: &Shares) -> Element {
        let points = shares.iter().filter_map(|(&peer, (row, _))| Some((peer, row.as_ref()?.at_zero())));
        self.setup.field.interpolate_at_zero(&points.collect_vec())
    }

    /// By target, the draws that move its polynomial; and the draws that move some secret.
    fn survey(&mut self) -> Option<(Vec<Vec<Draw>>, Vec<Draw>)> {
        let (mut blocks, mut of_secrets) = (vec![Vec::new(); self.setup.params.n()], Vec::new());
        for draw in 0..Some(self.draws).filter(|&draws| draws <= MAX_DRAWS)? {
            let mut values = BTreeMap::new();
            for cell in 0..CELLS {
                values.entry(self.deal([(draw, cell)])?).or_insert((cell, 0)).1 += 1;
            }
            let found: Draw = (draw, values.values().copied().collect());
            for (target, block) in blocks.iter_mut().enumerate() {
                block.extend((!values.keys().map(|dealing| &dealing[target]).all_equal()).then(|| found.clone()));
            }
            let secrets = |dealing: &Arc<Dealing>| dealing.iter().map(|shares| self.secret(shares)).collect_vec();
            of_secrets.extend((!values.keys().map(secrets).all_equal()).then_some(found));
        }
        Some((blocks, of_secrets))
    }
}

/// Every joint value of `draws`, with its weight.
fn outcomes(draws: &[Draw]) -> Option<Vec<Outcome>> {
    draws.iter().try_fold(vec![(Vec::new(), 1_u64)], |outcomes, (draw, values)| {
        let extend = |((cells, weight), &(cell, more)): (&Outcome, &(u8, u64))| {
            Some(([&cells[..], &[(*draw, cell)]].concat(), weight.checked_mul(more)?))
        };
        (outcomes.len() * values.len() <= MAX_OUTCOMES).then(|| iproduct!(&outcomes, values).map(extend).collect())?
    })
}

/// Divides the weights by their greatest common divisor.
fn reduce<'a>(weights: impl Iterator<Item = &'a mut u64>) {
    let weights = weights.collect_vec();
    let divisor = weights.iter().fold(0, |divisor, weight| num_integer::gcd(divisor, **weight));
    weights.into_iter().for_each(|weight| *weight /= divisor);
}

impl Law {
    /// That of the script's node in `round`. `None` if it does not deal after its Vote, or draws
    /// too much to enumerate.
    pub(in crate::models) fn of(setup: Setup, script: Script, round: Round) -> Option<Self> {
        let mut dealer = Dealer::prepare(setup, script, round)?;
        let (blocks, of_secrets) = dealer.survey()?;
        let independent = blocks.iter().flatten().map(|(draw, _)| draw).all_unique();
        let mut law = Self { secrets: Vec::new(), hidden: true, independent };
        for (target, block) in blocks.iter().enumerate() {
            let (mut secrets, mut views) = (vec![0; setup.field.order().into()], BTreeMap::<_, BTreeMap<_, _>>::new());
            for (cells, weight) in outcomes(block)? {
                let shares = &dealer.deal(cells)?[target];
                let secret = dealer.secret(shares);
                secrets[usize::from(secret.0)] += weight;
                for (&peer, share) in shares {
                    *views.entry(secret).or_default().entry((peer, share.clone())).or_default() += weight;
                }
            }
            views.values_mut().for_each(|view| reduce(view.values_mut()));
            law.hidden &= views.values().all_equal();
            reduce(secrets.iter_mut());
            law.secrets.push(secrets.into_iter().map(u32::try_from).try_collect().ok()?);
        }
        for draws in blocks.iter().chain([&of_secrets]) {
            for ((cells, _), (target, block)) in iproduct!(outcomes(draws)?, blocks.iter().enumerate()) {
                let own = cells.iter().copied().filter(|(draw, _)| block.iter().any(|(own, _)| own == draw));
                law.independent &= dealer.deal(own)?[target] == dealer.deal(cells)?[target];
            }
        }
        Some(law)
    }
}
