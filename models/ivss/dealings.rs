//! The rows that a dealer hands out.
//!
//! Sharing only compares two rows where they cross, and reconstruction commutes with adding a
//! symmetric polynomial. So one dealing stands for all in which the same pairs of rows agree.

use itertools::Itertools;

use crate::algebra::{Element, Field, Polynomial, SymmetricPolynomial};
use crate::protocol::Setup;
use crate::{Params, Process, ProcessSet};

pub(in crate::models) const SECRET: Element = Element(3);

/// A correct dealer's polynomial.
pub(in crate::models) fn polynomial(params: Params) -> SymmetricPolynomial {
    SymmetricPolynomial::new(params, SECRET, || Element(1))
}

pub(super) fn sum(field: Field, a: &Polynomial, b: &Polynomial) -> Polynomial {
    Polynomial(a.0.iter().zip(&b.0).map(|(&a, &b)| field.add(a, b)).collect())
}

/// For each pair of these rows, whether they agree where they cross.
pub(super) fn pattern<'a>(field: Field, rows: impl Iterator<Item = (Process, &'a Polynomial)>) -> Vec<bool> {
    let rows = rows.collect_vec();
    rows.iter().array_combinations().map(|[(i, f), (j, g)]| f.at(field, *j) == g.at(field, *i)).collect()
}

/// Rows for `holders` in each pattern that can occur, beginning with a correct dealer's.
pub(super) fn patterns(Setup { params, field, .. }: Setup, holders: ProcessSet) -> Vec<Vec<Polynomial>> {
    let choices = |holder| {
        let row = polynomial(params).row(field, holder);
        // Adding a symmetric polynomial turns the first row into any other.
        let count = if holders.lowest(1).contains(holder) { 1 } else { usize::MAX };
        Polynomial::all(field, params).take(count).map(|error| sum(field, &row, &error)).collect_vec()
    };
    let dealings = holders.iter().map(choices).multi_cartesian_product();
    dealings.unique_by(|rows| pattern(field, holders.iter().zip(rows))).collect()
}

/// f(0,0) for the one symmetric f that has these rows, if they determine it (Lemma 3).
pub(super) fn fixed_value(setup: Setup, rows: &[(Process, Polynomial)]) -> Option<Element> {
    let agree = !pattern(setup.field, rows.iter().map(|(i, row)| (*i, row))).contains(&false);
    let points = rows.get(..setup.params.one_correct())?.iter().map(|(i, row)| (*i, row.at_zero()));
    agree.then(|| setup.field.interpolate_at_zero(&points.collect_vec()))
}
