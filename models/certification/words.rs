//! Certification's steps and states, in the paper's terms.

use itertools::Itertools;

use super::voucher::{DEALER, TARGET, VoucherState, secret};
use crate::Params;
use crate::models::ivss::describe_reconstruction;
use crate::protocol::certification::{CertificationMsg, CertificationState};
use crate::protocol::ivss::sharing::Admission;
use crate::protocol::{Setup, Threshold};

pub(in crate::models) fn explain(
    setup: Setup,
    state: &CertificationState,
    sent: &CertificationMsg,
) -> Option<(String, String)> {
    let (reason, rule) = match *sent {
        CertificationMsg::Rows { dealer, ref rows, .. } if !secret(state, dealer, rows.first()?.0)?.open => {
            ("finds the instance on a list".into(), "Certification step 4")
        }
        CertificationMsg::Rows { .. } => ("is a member of M".into(), "Reconstruction step 1"),
        CertificationMsg::Ready { round, dealer, targets } => {
            let secret = secret(state, dealer, targets.iter().next()?)?;
            let late = if state.round > round { " after its list is out," } else { "" };
            let (publishers, value) = (secret.publishers, secret.value?);
            (format!("has the rows of {publishers}, interpolates {value}{late}"), "Reconstruction step 2")
        }
        CertificationMsg::Opened { .. } => {
            (format!("has {} readies", setup.needs(Threshold::ReadiesToComplete)), "Reconstruction step 3")
        }
        CertificationMsg::List { .. } => (format!("begins round {}", state.round), "Certification step 2"),
        CertificationMsg::Checked { .. } => ("has all the rows that a list calls for".into(), "Certification step 5"),
        _ => return None,
    };
    Some((reason, rule.into()))
}

pub(super) fn describe(params: Params, VoucherState { certification, clearances, .. }: &VoucherState) -> String {
    let pairs = certification.faulty_pairs(params.everyone()).map(|(i, j)| format!("{{{i},{j}}}"));
    let mut lines = vec![
        format!("is in round {}; its faulty pairs: FP = {{{}}}", certification.round, pairs.format(", ")),
        secret(certification, DEALER, TARGET).map_or("has not completed sharing".into(), describe_reconstruction),
    ];
    let withheld = params.everyone().subsets_of(params.quorum()).filter(|&set| clearances.objection(set).is_some());
    lines.extend(withheld.map(|set| format!("has not checked {set} against all its members' lists")));
    lines.join("\n")
}
