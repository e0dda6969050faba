//! The one choice in how a correct node runs ABA.

use super::named;
use crate::Process;

named! {
    /// When a process announces the bit that Vote has given it with grade 2.
    Order, "order" {
        Paper, "paper", "After the round's coin, as in the paper";
        Early, "early", "At once; it then tosses the coin only if t+1 processes do";
        Mixed, "mixed", "P1, P3 and so on announce early, and the others after the coin";
    }
}

impl Order {
    /// Whether this process announces before the coin.
    pub(crate) fn is_early(self, process: Process) -> bool {
        self == Self::Early || (self == Self::Mixed && process.number() % 2 == 1)
    }
}
