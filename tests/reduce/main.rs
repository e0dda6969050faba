//! The reduced search against the message-by-message one, and the models' known results.

mod assumptions;
mod models;
mod program;
mod random;

use abalab::check::{Model, Options, Report};

/// Checks `model` both ways, demands the same results, and returns the reduced report.
fn compare(model: &Model, options: &Options) -> Report {
    let check = |no_reduce| model.check(&Options { no_reduce, keep_going: true, ..options.clone() }).unwrap();
    let (reduced, unreduced) = (check(false), check(true));
    assert_eq!((reduced.stopped, unreduced.stopped), (None, None), "{}", model.name());
    assert_eq!(reduced.properties, unreduced.properties, "{}", model.name());
    assert_eq!(reduced.outcomes, unreduced.outcomes, "{}", model.name());
    assert_eq!((reduced.verdict, reduced.trace.is_some()), (unreduced.verdict, unreduced.trace.is_some()));
    reduced
}
