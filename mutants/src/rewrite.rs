//! Writes all mutants of a file into it at once, each behind its switch.
//!
//! `a < b` becomes `if SWITCH.is_on() { a <= b } else { a < b }`.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::iter::Peekable;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::mutant::{CHECKER, Genre, Id, Mutant};
use crate::sites::{Site, encloses};

/// Longer code is not worth compiling twice more.
const LONGEST_PROBE: usize = 500;

/// The part of a rewritten file that is there for one mutant.
#[derive(Clone, Copy, Eq, Hash, PartialEq, Serialize, Deserialize)]
pub enum Part {
    Change(Id),
    /// Compares the changed value with the original.
    Probe(Id),
}

#[derive(Default)]
pub struct Rewritten {
    pub text: String,
    pub parts: Vec<(Range<usize>, Part)>,
}

struct Writer<'a> {
    source: &'a str,
    refused: &'a HashSet<Part>,
    out: Rewritten,
}

/// Leaves out the `refused` parts.
pub fn rewrite(source: &str, sites: &[(&Mutant, Site)], refused: &HashSet<Part>) -> Rewritten {
    let mut placed: Vec<_> = (sites.iter())
        .filter(|(mutant, _)| !refused.contains(&Part::Change(mutant.id)))
        .filter_map(|(mutant, site)| match site {
            Site::Copy(bytes) => Some((bytes.clone(), *mutant)),
            Site::Guard(offset) => Some((*offset..*offset, *mutant)),
            Site::Constant | Site::Unviable => None,
        })
        .collect();
    placed.sort_by_key(|(bytes, mutant)| (bytes.start, Reverse(bytes.end), mutant.genre != Genre::FnValue));
    let mut writer = Writer { source, refused, out: Rewritten::default() };
    writer.write(0..source.len(), &mut placed.into_iter().peekable());
    writer.out
}

impl Writer<'_> {
    /// Writes these bytes of the source, with the next mutants as far as they lie within.
    fn write<'m>(
        &mut self,
        within: Range<usize>,
        placed: &mut Peekable<impl Iterator<Item = (Range<usize>, &'m Mutant)>>,
    ) {
        let mut done = within.start;
        while let Some((bytes, mutant)) = placed.next_if(|(bytes, _)| encloses(&within, bytes)) {
            self.out.text += &self.source[done..bytes.start];
            done = bytes.end;
            let switch = format!("({{ use crate::switch::Switch as S; static IT: S = S::new({}); &IT }})", mutant.id);
            if mutant.genre == Genre::MatchArm {
                self.part(Part::Change(mutant.id), &format!(" if !{switch}.is_on()"));
                continue;
            }
            let (before, after) = (bytes.start..mutant.bytes.start, mutant.bytes.end..bytes.end);
            let changed = format!("{} {} {}", &self.source[before], mutant.replacement, &self.source[after]);
            let original = &self.source[bytes.clone()];
            self.out.text += &format!("(if {switch}");
            if can_probe(mutant, original) && !self.refused.contains(&Part::Probe(mutant.id)) {
                self.part(Part::Probe(mutant.id), &format!(".is_on_probing(|| {{ {original} }}, || {{ {changed} }})"));
            } else {
                self.out.text += ".is_on()";
            }
            // Two iterators have different types. Naming the item puts a mismatch into the mutant's own part.
            let (changed, wrapper) = match iterated(mutant) {
                Some(item) => (
                    format!("itertools::Either::Left(std::iter::empty::<{item}>().chain({changed}))"),
                    "itertools::Either::Right",
                ),
                None => (changed, ""),
            };
            self.part(Part::Change(mutant.id), &format!(" {{ {changed} }}"));
            self.out.text += &format!(" else {{ {wrapper}({{ ");
            self.write(bytes, placed);
            self.out.text += " }) })";
        }
        self.out.text += &self.source[done..within.end];
    }

    fn part(&mut self, part: Part, text: &str) {
        let start = self.out.text.len();
        self.out.text += text;
        self.out.parts.push((start..self.out.text.len(), part));
    }
}

/// The item of the `impl Iterator` that a mutant replaces, if it does.
fn iterated(mutant: &Mutant) -> Option<&str> {
    let (item, _) = mutant.return_type.strip_prefix("-> impl Iterator<Item =")?.rsplit_once('>')?;
    Some(item).filter(|_| mutant.genre == Genre::FnValue)
}

/// The compiler refuses most probes that would have an effect, but not those that go through an atomic
/// or a lock, as the searches do.
fn can_probe(mutant: &Mutant, original: &str) -> bool {
    let has_only_its_value = match mutant.genre {
        Genre::FnValue => !mutant.return_type.is_empty() && !mutant.return_type.contains("impl "),
        _ => !original.contains("return"),
    };
    has_only_its_value && original.len() <= LONGEST_PROBE && !mutant.file.starts_with(CHECKER)
}
