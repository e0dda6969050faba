//! How a faulty process changes a message: one part gets a near value, or one that has been seen.

use ciborium::Value;
use rand::Rng;
use rand::seq::IndexedRandom;

use super::chance::{Salt, pick};
use crate::check::describe::CheckError;
use crate::check::step::{AnyMsg, System, World};

/// The share of the kinds of message that are changed in one run.
const CHANGED_KINDS: f64 = 0.4;
/// Most changes give no message of the type, the same message, or a forgery.
const ATTEMPTS: usize = 4;

/// `msg` with a part changed, if the `salt` picks its kind. It also picks the part, so that a run keeps lying
/// about the same field. `seen` are the messages that have been sent.
pub(super) fn mutate(
    (system, world): (&System, &World),
    (msg, seen): (&AnyMsg, &[AnyMsg]),
    salt: Salt,
    rng: &mut impl Rng,
) -> Result<Option<AnyMsg>, CheckError> {
    let kind = msg.kind();
    if salt.unit(("changed", kind)) >= CHANGED_KINDS {
        return Ok(None);
    }
    let mut tree = msg.tree()?;
    let (path, alike) =
        (path_in(&mut tree, salt, kind), seen.iter().filter(|it| it.kind() == kind).collect::<Vec<_>>());
    for _ in 0..ATTEMPTS {
        let mut changed = tree.clone();
        let Some(part) = part_at(&mut changed, &path) else { break };
        let value = match rng.random_range(0..4) {
            0 => alike.choose(rng).map(|it| it.tree()).transpose()?.and_then(|mut it| part_at(&mut it, &path).cloned()),
            1 => seen.choose(rng).map(AnyMsg::tree).transpose()?.and_then(|it| any_like(part, it, rng)),
            _ => Some(near(part, rng)),
        };
        let Some(value) = value else { continue };
        *part = value;
        if let Some(lie) = system.spec.of_tree(&changed).filter(|lie| lie != msg)
            && !system.is_forged(world, &lie)?
        {
            return Ok(Some(lie));
        }
    }
    Ok(None)
}

fn parts(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(parts) => parts.iter_mut().collect(),
        Value::Map(fields) => fields.iter_mut().map(|(_, part)| part).collect(),
        _ => Vec::new(),
    }
}

/// Goes down at random, and stops one time in three. A lone part, such as the fields of a variant, is passed through.
fn path_in(mut value: &mut Value, salt: Salt, kind: u32) -> Vec<usize> {
    let mut path = Vec::new();
    loop {
        let (mut parts, key) = (parts(value), (kind, path.len()));
        if parts.is_empty() || (parts.len() > 1 && salt.unit(("stop", key)) < [0.1, 0.1, 0.33][path.len().min(2)]) {
            return path;
        }
        path.push(salt.below(parts.len(), ("part", key)));
        value = parts.swap_remove(path[path.len() - 1]);
    }
}

fn part_at<'a>(value: &'a mut Value, path: &[usize]) -> Option<&'a mut Value> {
    path.iter().try_fold(value, |value, &place| parts(value).into_iter().nth(place))
}

/// A part of `donor` that has the shape of `value`. Anything may stand in for nothing.
fn any_like(value: &Value, mut donor: Value, rng: &mut impl Rng) -> Option<Value> {
    let (mut found, mut unseen) = (Vec::new(), vec![&mut donor]);
    while let Some(part) = unseen.pop() {
        if (value.is_null() || std::mem::discriminant(value) == std::mem::discriminant(part)) && part != value {
            found.push(part.clone());
        }
        unseen.extend(parts(part));
    }
    found.choose(rng).cloned()
}

fn near(value: &Value, rng: &mut impl Rng) -> Value {
    let step = pick(rng, [-1, 1]);
    match value {
        _ if rng.random_bool(0.1) => Value::Null,
        Value::Integer(number) => {
            Value::from(pick(rng, [step, step, step, -i128::from(*number)]) + i128::from(*number))
        }
        Value::Float(number) => Value::Float(number + step as f64),
        Value::Bool(truth) => Value::Bool(!truth),
        Value::Text(text) => {
            let mut text = text.clone();
            let last = text.pop().and_then(|last| char::from_u32(u32::from(last).wrapping_add_signed(step as i32)));
            Value::Text(text + &last.map(String::from).unwrap_or_default())
        }
        Value::Bytes(bytes) => Value::Bytes(bytes.iter().map(|byte| byte.wrapping_add_signed(step as i8)).collect()),
        Value::Array(parts) => Value::Array(thinned(parts, rng)),
        Value::Map(fields) => Value::Map(thinned(fields, rng)),
        _ => Value::from(0),
    }
}

/// Fewer of the `parts`, or one of them over and over.
fn thinned<T: Clone>(parts: &[T], rng: &mut impl Rng) -> Vec<T> {
    match parts.choose(rng) {
        Some(part) if rng.random() => vec![part.clone(); parts.len()],
        _ => parts.iter().filter(|_| rng.random()).cloned().collect(),
    }
}
