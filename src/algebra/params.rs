//! The size of a system, and all quorum arithmetic.

use super::ProcessSet;

/// `n` processes of which at most `t` are faulty, with `n > 3t` unless made by [`Params::beyond_resilience`].
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Params {
    n: u8,
    t: u8,
}

/// Why a size is refused.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ParamsError {
    /// `n` is 0 or above [`Params::MAX_PROCESSES`].
    #[error("n must be from 1 to {max}, not {0}", max = Params::MAX_PROCESSES)]
    Size(usize),
    /// `n ≤ 3t`.
    #[error("agreement needs n > 3t: n={n} tolerates at most t={}, not t={t}", (n - 1) / 3)]
    Resilience {
        /// The number of processes.
        n: usize,
        /// The number of faults asked for.
        t: usize,
    },
    /// `t ≥ n`.
    #[error("t={t} leaves none of n={n} processes correct")]
    NoneCorrect {
        /// The number of processes.
        n: usize,
        /// The number of faults asked for.
        t: usize,
    },
}

impl Params {
    /// The largest `n`: a [`ProcessSet`] is one word.
    pub const MAX_PROCESSES: usize = 64;

    /// Validates a size.
    pub fn new(n: usize, t: usize) -> Result<Self, ParamsError> {
        if !(1..=Self::MAX_PROCESSES).contains(&n) {
            return Err(ParamsError::Size(n));
        }
        if t > (n - 1) / 3 {
            return Err(ParamsError::Resilience { n, t });
        }
        Ok(Self { n: n as u8, t: t as u8 })
    }

    /// Any size with `t < n`, to see what goes wrong when `n ≤ 3t`. For more faulty processes than
    /// the protocol expects, keep `t` and name fewer in [`Spec::correct`](crate::check::Spec::correct).
    pub fn beyond_resilience(n: usize, t: usize) -> Result<Self, ParamsError> {
        let size = Self::new(n, 0)?;
        if t < n { Ok(Self { t: t as u8, ..size }) } else { Err(ParamsError::NoneCorrect { n, t }) }
    }

    /// `n` processes with as many faults as they tolerate.
    pub fn most_resilient(n: usize) -> Result<Self, ParamsError> {
        Self::new(n, n.saturating_sub(1) / 3)
    }

    /// The number of processes.
    pub fn n(self) -> usize {
        self.n.into()
    }

    /// The most processes that may be faulty.
    pub fn t(self) -> usize {
        self.t.into()
    }

    /// P1..Pn.
    pub fn everyone(self) -> ProcessSet {
        ProcessSet::first(self.n())
    }

    /// n−t: as many as a process can wait for.
    pub fn quorum(self) -> usize {
        self.n() - self.t()
    }

    /// t+1: any such set has a correct member.
    pub fn one_correct(self) -> usize {
        self.t() + 1
    }

    /// 2t+1: any such set has t+1 correct members.
    pub fn mostly_correct(self) -> usize {
        2 * self.t() + 1
    }

    /// n−2t: the fewest correct members of a quorum.
    pub fn correct_in_quorum(self) -> usize {
        self.n().saturating_sub(2 * self.t())
    }

    /// u = ⌈0.87n⌉, the range of the coin's values (ICC step 7).
    pub fn coin_range(self) -> u8 {
        (87 * self.n()).div_ceil(100) as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quorums_meet_in_a_correct_process_at_every_size() {
        for n in 1..=Params::MAX_PROCESSES {
            let params = Params::most_resilient(n).unwrap();
            assert!(2 * params.quorum() - n > params.t());
            assert!(params.mostly_correct() <= params.quorum());
            assert!(params.correct_in_quorum() >= params.one_correct());
            assert!(Params::new(n, params.t() + 1).is_err());
        }
    }

    #[test]
    fn absurd_sizes_are_refused() {
        assert_eq!(Params::new(0, 0), Err(ParamsError::Size(0)));
        assert_eq!(Params::new(65, 1), Err(ParamsError::Size(65)));
        assert!(Params::new(4, usize::MAX).is_err());
    }
}
