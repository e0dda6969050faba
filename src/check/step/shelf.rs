//! An actor, with the timers, random values and stored values that it has handed out.
//!
//! Stateright does not ask these to be `Send`, and neither may [`Spec`], so they cannot pass from one
//! of the checker's threads to another. A [`Token`] passes instead. With it goes the handler call that
//! first made the value, and a thread that lacks the value repeats that call.

use std::any::Any;
use std::borrow::Cow;
use std::cell::RefCell;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::{Arc, Mutex, Weak};

use rustc_hash::{FxBuildHasher, FxHashMap};
use stateright::actor::{Actor, Command, Id, Out};

use super::guard::lock;
use super::input::{Input, Token};
use super::watch::fingerprint;
use crate::address::Address;
use crate::check::describe::{Msg, Spec, State};

#[derive(Clone, Hash, PartialEq)]
pub(super) enum Value<T, R, D> {
    Timer(T),
    Random(R),
    Stored(D),
}

type Item<A> = Value<<A as Actor>::Timer, <A as Actor>::Random, <A as Actor>::Storage>;

/// A state, what happened in it, and the token that the handler was given. `None` is the first start.
pub(super) type Call<S> = Option<(State<S>, Input, Option<Token>)>;

/// The call that made a value, the number of the command, and the value's place in that command.
pub(super) type Recipe<S> = (Call<S>, usize, usize);

/// One thread's values, by token.
struct Copies<A: Actor> {
    items: Vec<Item<A>>,
    by_hash: FxHashMap<u64, Vec<Token>>,
}

impl<A: Actor> Copies<A> {
    fn find(&self, item: &Item<A>) -> Option<Token> {
        let alike = self.by_hash.get(&FxBuildHasher.hash_one(item))?;
        alike.iter().copied().find(|token| self.items[token.0] == *item)
    }

    fn push(&mut self, item: Item<A>) -> Token {
        let token = Token(self.items.len());
        self.by_hash.entry(FxBuildHasher.hash_one(&item)).or_default().push(token);
        self.items.push(item);
        token
    }
}

/// A shelf's identity, and its [`Copies`].
type Owned = (Weak<()>, Rc<dyn Any>);

thread_local! {
    /// For each shelf that this thread has used.
    static COPIES: RefCell<Vec<Owned>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Shelf<S: Spec> {
    actor: S::Actor,
    id: Id,
    recipes: Mutex<Vec<Recipe<S>>>,
    /// Tells this shelf from others, and tells the threads when it is gone.
    identity: Arc<()>,
}

impl<S: Spec> Shelf<S> {
    pub(super) fn new(actor: S::Actor, id: Id) -> Self {
        Self { actor, id, recipes: Mutex::default(), identity: Arc::default() }
    }

    pub(super) fn start(&self, out: &mut Out<S::Actor>) -> State<S> {
        self.actor.on_start(self.id, &None, out)
    }

    #[inline(always)]
    pub(super) fn deliver(&self, state: &mut Cow<State<S>>, from: Address, msg: &Msg<S>, out: &mut Out<S::Actor>) {
        self.actor.on_msg(self.id, state, from.into(), msg.clone(), out);
    }

    /// Calls the handler for `input`. `token` is its timer or random value, or what a restart finds stored.
    pub(super) fn call(&self, state: &mut Cow<State<S>>, input: &Input, token: Option<Token>, out: &mut Out<S::Actor>) {
        self.call_with(state, input, token.map(|token| self.get(token)), out);
    }

    fn call_with(
        &self,
        state: &mut Cow<State<S>>,
        input: &Input,
        item: Option<Item<S::Actor>>,
        out: &mut Out<S::Actor>,
    ) {
        let Self { actor, id, .. } = self;
        match item {
            _ if let Some((from, msg)) = input.message() => self.deliver(state, from, msg.get(), out),
            Some(Value::Timer(timer)) => actor.on_timeout(*id, state, &timer, out),
            Some(Value::Random(value)) => actor.on_random(*id, state, &value, out),
            Some(Value::Stored(stored)) => *state = Cow::Owned(actor.on_start(*id, &Some(stored), out)),
            None => *state = Cow::Owned(self.start(out)),
        }
    }

    /// The token of `item`. Equal values have one token, on every thread.
    pub(super) fn put(&self, item: Item<S::Actor>, recipe: impl FnOnce() -> Recipe<S>) -> Token {
        let copies = self.copies();
        let mut copies = copies.borrow_mut();
        copies.find(&item).unwrap_or_else(|| {
            let mut recipes = lock(&self.recipes);
            self.catch_up(&mut copies, &recipes);
            copies.find(&item).unwrap_or_else(|| {
                recipes.push(recipe());
                copies.push(item)
            })
        })
    }

    /// The token of a value that has been [put](Self::put) on this thread.
    pub(super) fn find(&self, item: &Item<S::Actor>) -> Option<Token> {
        self.copies().borrow().find(item)
    }

    /// The same for equal values on any shelf, unlike their tokens.
    pub(super) fn fingerprint(&self, token: Token) -> u32 {
        fingerprint(&self.get(token))
    }

    /// The value as `Debug` writes it.
    pub(super) fn text(&self, token: Token) -> String {
        match self.get(token) {
            Value::Timer(timer) => format!("{timer:?}"),
            Value::Random(value) => format!("{value:?}"),
            Value::Stored(stored) => format!("{stored:?}"),
        }
    }

    fn get(&self, token: Token) -> Item<S::Actor> {
        let copies = self.copies();
        let mut copies = copies.borrow_mut();
        if token.0 >= copies.items.len() {
            self.catch_up(&mut copies, &lock(&self.recipes));
        }
        copies.items[token.0].clone()
    }

    /// A recipe needs only earlier values, so one pass makes them all.
    fn catch_up(&self, copies: &mut Copies<S::Actor>, recipes: &[Recipe<S>]) {
        for (call, command, place) in &recipes[copies.items.len()..] {
            let mut out = Out::new();
            match call {
                None => drop(self.start(&mut out)),
                Some((state, input, token)) => {
                    let item = token.map(|token| copies.items[token.0].clone());
                    self.call_with(&mut Cow::Borrowed(state), input, item, &mut out);
                }
            }
            let item = out.into_iter().nth(*command).and_then(|command| match command {
                Command::SetTimer(timer, _) | Command::CancelTimer(timer) => Some(Value::Timer(timer)),
                Command::ChooseRandom(_, values) => values.into_iter().nth(*place).map(Value::Random),
                Command::Save(stored) => Some(Value::Stored(stored)),
                Command::Send(..) => None,
            });
            copies.push(item.expect("a handler must be deterministic, but this one did not repeat a command"));
        }
    }

    fn copies(&self) -> Rc<RefCell<Copies<S::Actor>>> {
        COPIES.with_borrow_mut(|all| {
            let ours = all.iter().find(|(owner, _)| owner.as_ptr() == Arc::as_ptr(&self.identity));
            ours.and_then(|(_, copies)| Rc::clone(copies).downcast().ok()).unwrap_or_else(|| {
                all.retain(|(owner, _)| owner.strong_count() > 0);
                let copies = Rc::new(RefCell::new(Copies { items: Vec::new(), by_hash: FxHashMap::default() }));
                all.push((Arc::downgrade(&self.identity), Rc::clone(&copies) as Rc<dyn Any>));
                copies
            })
        })
    }
}
