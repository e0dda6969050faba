//! The `--faulty` option.

use crate::{Process, ProcessSet};

/// Reads processes such as `1,3` or `P1,P3`.
pub fn processes(text: &str) -> Result<ProcessSet, String> {
    let process = |word: &str| {
        let number = word.trim().trim_start_matches(['P', 'p']).parse::<u8>().ok();
        let refusal = || format!("expected process numbers from 1 to 64, such as 1,3; {word:?} is none");
        number.and_then(|number| Process::try_from(number).ok()).ok_or_else(refusal)
    };
    text.split(',').map(process).collect()
}
