//! The dealer's symmetric bivariate polynomial, and its rows.

use std::fmt;

use itertools::Itertools;
use rand::RngCore;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::field::MAX_TERMS;
use super::{Element, Field, Params, Process};

/// A polynomial in y, constant first.
#[derive(Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) struct Polynomial(pub(crate) SmallVec<[Element; MAX_TERMS]>);

/// `SmallVec` would clone its members one by one.
impl Clone for Polynomial {
    #[inline]
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Polynomial {
    /// Every row there is.
    pub(crate) fn all(field: Field, params: Params) -> impl Iterator<Item = Self> {
        let terms = std::iter::repeat_n(field.elements(), params.one_correct());
        terms.multi_cartesian_product().map(|coefficients| Self(coefficients.into()))
    }

    /// A row is exactly t+1 field elements.
    pub(crate) fn is_row(&self, field: Field, params: Params) -> bool {
        self.0.len() == params.one_correct() && self.0.iter().all(|&c| field.contains(c))
    }

    pub(crate) fn at(&self, field: Field, process: Process) -> Element {
        field.evaluate(&self.0, process)
    }

    pub(crate) fn at_zero(&self) -> Element {
        self.0.first().copied().unwrap_or_default()
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = self.0.iter().enumerate().map(|(power, c)| match power {
            0 => format!("{c}"),
            1 => format!("{c}y"),
            _ => format!("{c}y^{power}"),
        });
        write!(f, "{}", terms.format("+"))
    }
}

impl fmt::Debug for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// f(x,y) = f(y,x), of degree t in each variable. Entry (a,b) is the coefficient of xᵃyᵇ.
#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) struct SymmetricPolynomial(Vec<Polynomial>);

impl SymmetricPolynomial {
    /// f(0,0) is `secret`; `draw` gives the (t+1)(t+2)/2 − 1 other free coefficients.
    pub(crate) fn new(params: Params, secret: Element, mut draw: impl FnMut() -> Element) -> Self {
        let terms = params.one_correct();
        let mut matrix = vec![Polynomial(smallvec::smallvec![secret; terms]); terms];
        for a in 1..terms {
            for b in 0..=a {
                let coefficient = draw();
                matrix[a].0[b] = coefficient;
                matrix[b].0[a] = coefficient;
            }
        }
        Self(matrix)
    }

    pub(crate) fn random(field: Field, params: Params, secret: Element, rng: &mut dyn RngCore) -> Self {
        Self::new(params, secret, || field.random(rng))
    }

    /// fᵢ(y) = f(i,y).
    pub(crate) fn row(&self, field: Field, process: Process) -> Polynomial {
        Polynomial(self.0.iter().map(|column| column.at(field, process)).collect())
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn rows_are_symmetric_and_any_t_plus_one_give_the_secret() {
        let field = Field::Gf251;
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for n in [1, 4, 7, 20, 64] {
            let params = Params::most_resilient(n).unwrap();
            let secret = field.random(&mut rng);
            let f = SymmetricPolynomial::random(field, params, secret, &mut rng);
            let rows: Vec<_> = params.everyone().iter().map(|i| (i, f.row(field, i))).collect();
            for ((i, row_i), (j, row_j)) in rows.iter().cartesian_product(&rows) {
                assert_eq!(row_i.at(field, *j), row_j.at(field, *i));
            }
            for window in rows.windows(params.one_correct()) {
                let points: Vec<_> = window.iter().map(|(i, row)| (*i, row.at_zero())).collect();
                assert_eq!(field.interpolate_at_zero(&points), secret);
            }
        }
    }
}
