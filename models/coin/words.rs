//! The coin's steps and states, in the paper's terms.

use crate::protocol::coin::CoinMsg;
use crate::protocol::coin::attachments::{Attachment, AttachmentsState};
use crate::protocol::coin::core::CoreState;
use crate::{Bit, Process};

pub(in crate::models) fn explain_attachments(sent: &CoinMsg) -> Option<(String, String)> {
    let (reason, step) = match *sent {
        CoinMsg::Attach(dealers) => (format!("has completed {} sharings", dealers.len()), 3),
        CoinMsg::Attached(_) => ("takes T as valid".into(), 4),
        CoinMsg::Open { target, .. } => (format!("has {target} attached"), 6),
        CoinMsg::Value { .. } => ("has all the secrets of T".into(), 7),
        _ => return None,
    };
    Some((reason, format!("ICC step {step}")))
}

pub(in crate::models) fn explain_core(sent: &CoinMsg) -> Option<(String, String)> {
    let (reason, step) = match *sent {
        CoinMsg::Accept(accepted) => (format!("has {} processes attached", accepted.len()), 4),
        CoinMsg::Enable { supporters, .. } => (format!("has {} supporters", supporters.len()), 5),
        CoinMsg::Enabled => (String::new(), 5),
        CoinMsg::Output { coin: Bit::Zero, .. } => ("finds a value of 0 in H".into(), 8),
        CoinMsg::Output { .. } => ("finds no value of 0 in H".into(), 8),
        _ => return None,
    };
    Some((reason, format!("ICC step {step}")))
}

fn enabled(enabled: bool) -> &'static str {
    if enabled { "reconstruction is enabled" } else { "reconstruction is not enabled yet" }
}

pub(in crate::models) fn describe_attachments(state: &AttachmentsState, target: Process) -> String {
    let attachment = match state.targets[target.index()] {
        Attachment::Unknown => format!("{target} is not attached"),
        Attachment::Closed(dealers) => format!("{target} is attached, with T = {dealers}"),
        Attachment::Opening { awaited, sum } if awaited.is_empty() => format!("{target}'s value is {sum}"),
        Attachment::Opening { awaited, .. } => format!("{target}'s value awaits the secrets of {awaited}"),
    };
    format!("has completed the sharings of {}\n{attachment}\n{}", state.shared, enabled(state.enabled))
}

pub(super) fn describe_core(state: &CoreState) -> String {
    if state.output.is_some() && state.enabled {
        return "has finished".into();
    }
    let mut lines = vec![format!("has {} attached", state.attached), enabled(state.enabled).into()];
    lines.extend(state.supporters.iter().map(|l| format!("knows that {l} accepts {}", state.accepts[l])));
    lines.extend(
        (!state.valued.is_empty()).then(|| format!("knows the values of {}; 0 for {}", state.valued, state.zeros)),
    );
    lines.join("\n")
}
