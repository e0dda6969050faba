//! Finds the known attack on the agreement of Mostéfaoui, Moumen and Raynal, and checks its repair.
//!
//! `cargo run --release --example mmr`. Add `-- explore` to walk the attack in a browser.
//! The attack was reported at <https://github.com/amiller/HoneyBadgerBFT/issues/59>.

mod model;
mod protocol;

use abalab::check::Options;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if std::env::args().nth(1).as_deref() == Some("explore") {
        let model = model::model(false);
        let attack = model.check(&Options::default())?.trace;
        let explorer = model.explore(([127, 0, 0, 1], 0).into(), attack.as_ref())?;
        println!("{}", explorer.url());
        explorer.wait();
        return Ok(());
    }
    for confirms in [false, true] {
        println!("{}", model::model(confirms).check(&Options { keep_going: true, ..Options::default() })?);
        println!("  worst odds that the round unites the estimates: {}\n", model::odds_of_progress(confirms)?);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use abalab::check::{Odds, Verdict};

    use super::*;

    #[test]
    fn as_published_the_adversary_steers_by_the_coin() {
        let report = model::model(false).check(&Options { keep_going: true, ..Options::default() }).unwrap();
        let broken = report.properties.iter().filter(|property| property.verdict != Verdict::Verified);
        assert_eq!(broken.map(|property| &property.name).collect::<Vec<_>>(), ["bound-before-coin"]);
        assert_eq!(report.verdict, Verdict::Violated);
        assert_eq!(model::odds_of_progress(false), Ok(Odds::ZERO));
    }

    #[test]
    fn the_confirmation_phase_closes_the_attack() {
        assert_eq!(model::model(true).check(&Options::default()).unwrap().verdict, Verdict::Verified);
        assert_eq!(model::odds_of_progress(true), Ok(Odds::new(1, 2)));
    }
}
