//! IVSS steps and states, in the paper's terms.

use itertools::Itertools;

use crate::Params;
use crate::protocol::ivss::reconstruction::ReconstructionMsg::{Conflict, Open, Opened, Ready, Row};
use crate::protocol::ivss::reconstruction::ReconstructionState;
use crate::protocol::ivss::sharing::SharingMsg::{Equal, Members, Points, Rows, Shared};
use crate::protocol::ivss::{IvssMsg, IvssState};
use crate::protocol::{Setup, Threshold};

pub(super) fn explain(setup: Setup, state: &IvssState, sent: &IvssMsg) -> Option<(String, String)> {
    let reconstruction = &state.reconstruction;
    let (reason, rule) = match sent {
        IvssMsg::Sharing(Rows(_)) => ("is the dealer".into(), "Sharing step 1"),
        IvssMsg::Sharing(Points(_)) => ("has its row".into(), "Sharing step 2"),
        IvssMsg::Sharing(Equal(_)) => ("finds the point on its row".into(), "Sharing step 3"),
        IvssMsg::Sharing(Members(_)) => ("finds a checked set of equal rows".into(), "Sharing step 4"),
        IvssMsg::Sharing(Shared(_)) => ("has verified M".into(), "Sharing step 5"),
        IvssMsg::Reconstruction(Row(_)) => ("is a member of M".into(), "Reconstruction step 1"),
        IvssMsg::Reconstruction(Ready) => {
            let (publishers, value) = (reconstruction.publishers, reconstruction.value?);
            (format!("has the rows of {publishers}, interpolates {value}"), "Reconstruction step 2")
        }
        IvssMsg::Reconstruction(Opened(_)) => {
            (format!("has {} readies", setup.needs(Threshold::ReadiesToComplete)), "Reconstruction step 3")
        }
        IvssMsg::Reconstruction(Conflict(..)) => ("compares two rows".into(), "Certification step 3"),
        IvssMsg::Reconstruction(Open) | IvssMsg::Admitted(_) => return None,
    };
    Some((reason, rule.into()))
}

pub(super) fn describe(params: Params, IvssState { sharing, reconstruction, .. }: &IvssState) -> String {
    let row = sharing.rows.iter().flat_map(|rows| rows.first()).map(|row| format!("has the row {row}"));
    let mut lines = row.collect_vec();
    match sharing.members {
        Some(members) if sharing.complete => {
            lines.push(format!("has completed sharing, with M = {members}"));
            lines.push(describe_reconstruction(reconstruction));
        }
        members => {
            lines.push(format!("has said \"equal\" of {}", sharing.confirmed));
            let heard = params.everyone().iter().filter(|&i| !sharing.equal[i].is_empty());
            lines.extend(heard.map(|i| format!("has heard {i} say \"equal\" of {}", sharing.equal[i])));
            lines.push(members.map_or("has no M yet".into(), |members| format!("is verifying M = {members}")));
        }
    }
    lines.join("\n")
}

pub(in crate::models) fn describe_reconstruction(state: &ReconstructionState) -> String {
    let progress = match state.value {
        Some(value) if state.complete => format!("has reconstructed {value}"),
        Some(value) => format!("has interpolated {value}"),
        None if state.open => "is reconstructing".into(),
        None => "has not begun reconstruction".into(),
    };
    let readies = if state.complete { String::new() } else { format!(", readies from {}", state.readies) };
    format!("{progress}; has rows from {}{readies}", state.publishers)
}

pub(in crate::models) fn right_or_wrong(right: bool) -> String {
    if right { "right" } else { "wrong" }.into()
}
