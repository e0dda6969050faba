//! What is known of each mutant. A line of the file is one finding, so files can be concatenated.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::mutant::{Mutant, PROTOCOL};

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    Check,
    Tests,
}

impl Stage {
    pub fn concerns(self, mutant: &Mutant) -> bool {
        self == Self::Tests || mutant.file.starts_with(PROTOCOL)
    }
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// One judge has found nothing. The others are the end of a stage.
    Passed,
    Failed,
    /// A judge ran out of time or memory.
    Exhausted,
    Survived,
    Unviable,
    Constant,
}

#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub mutant: String,
    pub stage: Stage,
    pub outcome: Outcome,
    pub judge: String,
}

pub struct Ledger {
    file: File,
    findings: HashMap<String, Vec<Finding>>,
}

impl Ledger {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().create(true).append(true).open(path)?;
        let mut findings = HashMap::<_, Vec<_>>::new();
        for (number, line) in (1..).zip(fs::read_to_string(path)?.lines()) {
            let finding: Finding =
                serde_json::from_str(line).with_context(|| format!("{}:{number}", path.display()))?;
            findings.entry(finding.mutant.clone()).or_default().push(finding);
        }
        Ok(Self { file, findings })
    }

    pub fn add(&mut self, mutant: &Mutant, stage: Stage, outcome: Outcome, judge: &str) -> Result<()> {
        let finding = Finding { mutant: mutant.key.clone(), stage, outcome, judge: judge.to_owned() };
        self.file.write_all((serde_json::to_string(&finding)? + "\n").as_bytes())?;
        self.findings.entry(mutant.key.clone()).or_default().push(finding);
        Ok(())
    }

    pub fn of(&self, mutant: &Mutant, stage: Stage) -> impl DoubleEndedIterator<Item = &Finding> {
        self.findings.get(&mutant.key).into_iter().flatten().filter(move |finding| finding.stage == stage)
    }

    /// How the stage last ended for this mutant.
    pub fn outcome(&self, mutant: &Mutant, stage: Stage) -> Option<Outcome> {
        self.of(mutant, stage).map(|finding| finding.outcome).rfind(|outcome| *outcome != Outcome::Passed)
    }
}

/// The default, if there is no such file.
pub fn load<T: Default + DeserializeOwned>(path: &Path) -> Result<T> {
    let Ok(text) = fs::read_to_string(path) else { return Ok(T::default()) };
    serde_json::from_str(&text).with_context(|| format!("cannot read {}", path.display()))
}

pub fn save(path: &Path, value: &impl Serialize) -> Result<()> {
    let draft = path.with_extension("draft");
    fs::write(&draft, serde_json::to_string(value)?)?;
    Ok(fs::rename(draft, path)?)
}
