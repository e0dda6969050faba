//! ICC step 1: what a dealer draws. It is the protocol's only use of randomness.

use rand::Rng;

use super::Node;
use crate::Round;
use crate::algebra::{Element, SymmetricPolynomial};
use crate::protocol::{Guard, Setup};

impl Node {
    /// For each process, a secret from [0,u) in a polynomial of its own.
    pub(crate) fn draw(&self, round: Round) -> Vec<SymmetricPolynomial> {
        let setup @ Setup { params, field, .. } = self.setup;
        let mut rng = self.entropy.rng(if setup.guards(Guard::FreshRandomness) { round } else { Round::FIRST });
        let range = params.coin_range() + u8::from(!setup.guards(Guard::SecretsBelowRange));
        let mut polynomial = || {
            let secret = Element(rng.random_range(0..range));
            if setup.guards(Guard::OwnCoefficients) {
                return SymmetricPolynomial::random(field, params, secret, &mut rng);
            }
            let coefficient = field.random(&mut rng);
            SymmetricPolynomial::new(params, secret, || coefficient)
        };
        match setup.guards(Guard::OwnPolynomials) {
            true => (0..params.n()).map(|_| polynomial()).collect(),
            false => vec![polynomial(); params.n()],
        }
    }
}
