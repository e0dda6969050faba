//! Random automata that do not notice when two or three kinds of message go round, or do in one place only.

use std::sync::Arc;

use abalab::check::{Model, Offer, Options, Renaming, Scope, Search, When};
use abalab::{Process, ProcessSet};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::automaton::{Automaton, Blueprint, Cell, Deed, Kind, Memory, Mode, Table, To, VIEWS};
use crate::flawed::{FEW, compare_programs, generate, seeds};

/// The first `order` kinds go round by `steps`, and so do the copies of each mode but the first.
#[derive(Clone, Copy)]
struct Turn {
    order: u8,
    steps: u8,
}

impl Turn {
    fn all(order: u8) -> impl Iterator<Item = Self> {
        (0..order).map(move |steps| Self { order, steps })
    }

    fn kind(self, kind: Kind) -> Kind {
        if kind < self.order { (kind + self.steps) % self.order } else { kind }
    }

    fn deeds(self, deeds: &[Deed]) -> Vec<Deed> {
        deeds
            .iter()
            .map(|&deed| if let Deed::Send(to, kind) = deed { Deed::Send(to, self.kind(kind)) } else { deed })
            .collect()
    }

    fn cell(self, cell: &Cell) -> Cell {
        match cell {
            Cell::Go(0, deeds) => Cell::Go(0, self.deeds(deeds)),
            Cell::Go(mode, deeds) => Cell::Go(1 + (mode - 1) * self.order + self.steps, self.deeds(deeds)),
            _ => cell.clone(),
        }
    }

    fn mode(self, mode: &Mode) -> Mode {
        let mut image = mode.clone();
        (0..)
            .zip(&mode.on_message)
            .for_each(|(kind, cell)| image.on_message[usize::from(self.kind(kind))] = self.cell(cell));
        if self.order == 2 && self.steps == 1 {
            image.view = (VIEWS - mode.view) % VIEWS;
        }
        image
    }

    /// Its slot's values, or else the slots themselves, go round too.
    fn offer(self, mut rng: ChaCha8Rng, correct: usize) -> Offer<Kind> {
        let faulty = Process::from_index(correct).unwrap();
        let [kind, awaited] = [(); 2].map(|()| self.kind(rng.random_range(0..4)));
        let condition = When::any(ProcessSet::first(correct).iter().map(|process| When::Sent(process, awaited)));
        let offer = if rng.random() { Offer::ideal(kind) } else { Offer::faulty(faulty, kind) };
        let offer = if rng.random_bool(0.2) { offer.after(condition.clone()) } else { offer };
        let offer = match rng.random_range(0..4) {
            0 => offer.due(When::always()),
            1 => offer.due(condition),
            _ => offer,
        };
        let offer = match rng.random_range(0..3) {
            0 => offer.fixing("shared", self.steps.into()),
            1 => offer.fixing(&format!("own {}", self.steps), rng.random_range(0..2)),
            _ => offer,
        };
        if rng.random() { offer.total() } else { offer }
    }
}

fn symmetric_table(Table { greeting, modes }: &Table, order: u8) -> Table {
    let mut first = Mode { on_message: vec![Cell::Defer; 4], ..modes[0].clone() };
    for turn in Turn::all(order) {
        first.on_message[usize::from(turn.steps)] = turn.cell(&modes[0].on_message[0]);
    }
    let later = modes[1..].iter().flat_map(|mode| Turn::all(order).map(|turn| turn.mode(mode)));
    let greeting = Turn::all(order).flat_map(|turn| turn.deeds(greeting)).collect();
    Table { greeting, modes: [first].into_iter().chain(later).collect() }
}

/// One change, the same for every process, that the renaming may not survive.
fn spoil(blueprint: &mut Blueprint, rng: &mut ChaCha8Rng) {
    let (modes, kind) = (blueprint.tables[0].modes.len() as u8, rng.random_range(0..2));
    let (flaw, mode, other) = (rng.random_range(0..11), rng.random_range(0..modes), rng.random_range(0..modes));
    for Table { greeting, modes } in &mut blueprint.tables {
        let Mode { on_message, view, .. } = &mut modes[usize::from(mode)];
        match (flaw, &mut on_message[usize::from(kind)]) {
            (0, cell) => *cell = Cell::Defer,
            (1, cell) => *cell = Cell::Panic,
            (2, Cell::Go(next, _)) => *next = other,
            (3, Cell::Go(_, deeds)) => deeds.push(Deed::Send(To::All, kind)),
            (4, _) => *view = (*view + 1) % VIEWS,
            (5, _) => greeting.push(Deed::Send(To::All, kind)),
            _ => {}
        }
    }
    let offer = blueprint.offers.last_mut().unwrap();
    match flaw {
        6 => *offer = offer.clone().due(When::always()),
        7 => *offer = offer.clone().fixing("shared", 7),
        8 => *offer = offer.clone().fixing("apart", 0),
        9 => *offer = offer.clone().after(When::never()),
        10 => blueprint.reliable[usize::from(kind)] ^= true,
        _ => {}
    }
}

fn program(seed: u64, is_spoilt: bool) -> Blueprint {
    let (mut blueprint, mut rng) = (generate(seed, true).0, ChaCha8Rng::seed_from_u64(!seed));
    let (order, correct) = (rng.random_range(2..=3), blueprint.correct);
    blueprint.tables = vec![symmetric_table(&blueprint.tables[0], order); blueprint.tables.len()];
    blueprint.memory = vec![if rng.random() { Memory::TheKind } else { Memory::FirstOfSender }; 4];
    blueprint.reliable = vec![rng.random_bool(0.8); 4];
    let recipes = (0..rng.random_range(1..=3)).map(|_| ChaCha8Rng::seed_from_u64(rng.random()));
    blueprint.offers =
        recipes.flat_map(|rng| Turn::all(order).map(move |turn| turn.offer(rng.clone(), correct))).collect();
    blueprint.renamings = Turn::all(order).skip(1).map(|turn| Renaming::new(move |&kind| turn.kind(kind))).collect();
    if is_spoilt {
        spoil(&mut blueprint, &mut rng);
    }
    blueprint
}

fn fuzz(seeds: impl Iterator<Item = u64>) -> u64 {
    compare_programs(seeds.map(|seed| (seed, (program(seed, seed % 3 > 0), None))), 7)
}

#[test]
fn a_renaming_that_nearly_holds_fools_no_search() {
    fuzz(seeds(2 * FEW..600));
}

#[test]
fn the_renamings_leave_as_many_states_as_before() {
    assert_eq!(fuzz(0..2 * FEW), 1694);
}

/// The states of some symmetric programs under other renamings than their own.
fn states_with(renamings: impl Fn(Vec<Renaming<Kind>>) -> Vec<Renaming<Kind>>) -> u64 {
    let states = |seed| {
        let blueprint = program(seed, false);
        let blueprint = Blueprint { renamings: renamings(blueprint.renamings.clone()), ..blueprint };
        let options = Options { search: Some(Search::Tabulated), threads: 1, keep_going: true, ..Options::default() };
        Model::new("", "", Scope::default()).case(Automaton(Arc::new(blueprint))).check(&options).unwrap().states
    };
    (0..20).map(states).sum()
}

#[test]
fn a_true_renaming_saves_states_and_one_that_is_not_one_to_one_is_not_used() {
    let without = states_with(|_| Vec::new());
    assert!(states_with(|own| own) < without);
    assert_eq!(states_with(|_| vec![Renaming::new(|&kind: &Kind| kind.max(1)), Renaming::new(|_| 9)]), without);
}
