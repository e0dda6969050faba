//! Small prime fields. The protocol is error-free, so any prime above n will do.

use std::fmt;

use rand::{Rng, RngCore};
use serde::{Deserialize, Serialize};

use super::{Params, Process};

/// The most coefficients of a row: t+1 at the largest n.
pub(super) const MAX_TERMS: usize = (Params::MAX_PROCESSES - 1) / 3 + 1;

/// `powers[x][k]` is xᵏ, for every evaluation point.
type Powers = [[u16; MAX_TERMS]; Params::MAX_PROCESSES + 1];

const fn powers(prime: u16) -> Powers {
    let mut table = [[1; MAX_TERMS]; Params::MAX_PROCESSES + 1];
    let mut cell = 0;
    while cell < table.len() * MAX_TERMS {
        let (x, k) = (cell / MAX_TERMS, cell % MAX_TERMS);
        if k > 0 {
            table[x][k] = table[x][k - 1] * x as u16 % prime;
        }
        cell += 1;
    }
    table
}

static POWERS: [Powers; 3] = [powers(5), powers(7), powers(251)];

/// A field element, by its representative. One from a peer counts only if [`Field::contains`] it.
#[derive(Clone, Copy, Default, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) struct Element(pub(crate) u8);

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// GF(251) on the network, where an element is one byte; GF(5) or GF(7) in the checker.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Field {
    Gf5,
    Gf7,
    Gf251,
}

impl Field {
    /// The smallest of these fields that gives each process its own non-zero point.
    pub(crate) fn smallest_for(params: Params) -> Self {
        match params.n() {
            ..5 => Self::Gf5,
            5..7 => Self::Gf7,
            _ => Self::Gf251,
        }
    }

    pub(crate) fn order(self) -> u8 {
        [5, 7, 251][self as usize]
    }

    pub(crate) fn contains(self, element: Element) -> bool {
        element.0 < self.order()
    }

    pub(crate) fn elements(self) -> impl Iterator<Item = Element> + Clone {
        (0..self.order()).map(Element)
    }

    pub(crate) fn random(self, rng: &mut dyn RngCore) -> Element {
        Element(rng.random_range(0..self.order()))
    }

    /// Each arm divides by a constant, which compiles to a multiplication.
    pub(crate) fn reduce(self, value: u32) -> Element {
        Element(match self {
            Self::Gf5 => value % 5,
            Self::Gf7 => value % 7,
            Self::Gf251 => value % 251,
        } as u8)
    }

    pub(crate) fn add(self, a: Element, b: Element) -> Element {
        self.reduce(u32::from(a.0) + u32::from(b.0))
    }

    pub(crate) fn sub(self, a: Element, b: Element) -> Element {
        self.reduce(u32::from(a.0) + u32::from(self.order()) - u32::from(b.0))
    }

    pub(crate) fn mul(self, a: Element, b: Element) -> Element {
        self.reduce(u32::from(a.0) * u32::from(b.0))
    }

    /// a^(p−2), by Fermat's little theorem.
    fn inverse(self, a: Element) -> Element {
        (0..u8::BITS).rev().fold(Element(1), |power, bit| {
            let square = self.mul(power, power);
            if (self.order() - 2) >> bit & 1 == 1 { self.mul(square, a) } else { square }
        })
    }

    /// The polynomial with these coefficients, constant first, at the point of `process`.
    pub(crate) fn evaluate(self, coefficients: &[Element], process: Process) -> Element {
        let powers = &POWERS[self as usize][usize::from(process.number())];
        let terms = coefficients.iter().zip(powers);
        self.reduce(terms.map(|(c, &power)| u32::from(u16::from(c.0) * power)).sum())
    }

    /// The value at 0 of the lowest-degree polynomial through these points.
    pub(crate) fn interpolate_at_zero(self, points: &[(Process, Element)]) -> Element {
        let x = |process: Process| Element(process.number());
        points.iter().fold(Element(0), |sum, &(i, y)| {
            let others = points.iter().filter(|(j, _)| *j != i);
            let (above, below) = others.fold((y, Element(1)), |(above, below), &(j, _)| {
                (self.mul(above, x(j)), self.mul(below, self.sub(x(j), x(i))))
            });
            self.add(sum, self.mul(above, self.inverse(below)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_non_zero_element_has_an_inverse() {
        for field in [Field::Gf5, Field::Gf7, Field::Gf251] {
            for a in field.elements().skip(1) {
                assert_eq!(field.mul(a, field.inverse(a)), Element(1));
            }
        }
    }
}
