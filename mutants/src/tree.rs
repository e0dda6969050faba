//! A copy of the project with the mutants written into it, and its builds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::ledger::{Outcome, load, save};
use crate::mutant::{Id, Mutant};
use crate::rewrite::{Part, Rewritten, rewrite};
use crate::sites::{Site, Sites, encloses};

const SWITCH: &str = include_str!("switch.rs");
const SWITCH_FILE: &str = "src/switch.rs";

pub struct Tree {
    pub root: PathBuf,
    target: PathBuf,
}

/// A line of cargo's JSON.
#[derive(Deserialize)]
struct Event {
    message: Option<Diagnostic>,
    executable: Option<PathBuf>,
    target: Option<Target>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
}

#[derive(Deserialize)]
struct Diagnostic {
    level: String,
    rendered: Option<String>,
    spans: Vec<Place>,
}

#[derive(Deserialize)]
struct Place {
    file_name: String,
    byte_start: usize,
    byte_end: usize,
    is_primary: bool,
    expansion: Option<Box<Expansion>>,
}

#[derive(Deserialize)]
struct Expansion {
    span: Place,
}

impl Place {
    fn part(&self, files: &BTreeMap<&str, Rewritten>) -> Option<Part> {
        let parts = files.get(self.file_name.as_str()).map_or(&[][..], |file| &file.parts);
        let own = parts.iter().find(|(bytes, _)| encloses(bytes, &(self.byte_start..self.byte_end)));
        own.map(|(_, part)| *part).or_else(|| self.expansion.as_ref()?.span.part(files))
    }
}

pub fn output_of(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed");
    Ok(String::from_utf8(output.stdout)?)
}

impl Tree {
    pub fn new(work: &Path, name: &str) -> Self {
        Self { root: work.join(name), target: work.join("target") }
    }

    /// Leaves a file alone that is as it should be, so that cargo does not build it again.
    fn put(&self, file: &str, content: &[u8]) -> Result<()> {
        let path = self.root.join(file);
        if fs::read(&path).ok().as_deref() != Some(content) {
            fs::create_dir_all(path.parent().context("a file has a folder")?)?;
            fs::write(path, content)?;
        }
        Ok(())
    }

    /// Cargo would still find a file that an earlier copy had.
    fn remove_all_but(&self, files: &HashSet<&str>) -> Result<()> {
        fs::create_dir_all(&self.root)?;
        let present = output_of(Command::new("find").arg(&self.root).args(["-type", "f", "-printf", "%P\\n"]))?;
        let mut gone = present.lines().filter(|file| !files.contains(file) && *file != SWITCH_FILE);
        Ok(gone.try_for_each(|file| fs::remove_file(self.root.join(file)))?)
    }

    /// Copies the project with these mutants in it, less the parts that the compiler refuses.
    /// Returns those that got no switch.
    pub fn plant(&self, mutants: &[&Mutant]) -> Result<HashMap<Id, Outcome>> {
        let remembered = self.root.with_file_name("refused.json");
        let mut refused: HashSet<Part> = load(&remembered)?;
        let mut sources = BTreeMap::new();
        for group in mutants.chunk_by(|a, b| a.file == b.file) {
            let text = fs::read_to_string(&group[0].file)?;
            let sites = Sites::of(&text).with_context(|| format!("cannot parse {}", group[0].file))?;
            let sites: Vec<_> = group.iter().map(|&mutant| (mutant, sites.find(mutant))).collect();
            sources.insert(group[0].file.as_str(), (text, sites));
        }
        let files = output_of(Command::new("git").args(["ls-files", "--cached", "--others", "--exclude-standard"]))?;
        let files: HashSet<_> = files.lines().filter(|file| Path::new(file).is_file()).collect();
        self.remove_all_but(&files)?;
        for file in files.into_iter().filter(|file| !sources.contains_key(file)) {
            let added = if file == "src/lib.rs" { "mod switch;\n" } else { "" };
            self.put(file, &[&fs::read(file)?, added.as_bytes()].concat())?;
        }
        self.put(SWITCH_FILE, SWITCH.as_bytes())?;
        loop {
            let files: BTreeMap<_, _> =
                sources.iter().map(|(file, (text, sites))| (*file, rewrite(text, sites, &refused))).collect();
            files.iter().try_for_each(|(file, rewritten)| self.put(file, rewritten.text.as_bytes()))?;
            let blamed = self.blame(&files)?;
            if blamed.is_empty() {
                break;
            }
            eprintln!("The compiler refuses {} mutants and probes.", blamed.len());
            refused.extend(blamed);
            save(&remembered, &refused)?;
        }
        let mut left_out = HashMap::new();
        for (mutant, site) in sources.values().flat_map(|(_, sites)| sites) {
            if matches!(site, Site::Constant) {
                left_out.insert(mutant.id, Outcome::Constant);
            } else if matches!(site, Site::Unviable) || refused.contains(&Part::Change(mutant.id)) {
                left_out.insert(mutant.id, Outcome::Unviable);
            }
        }
        Ok(left_out)
    }

    /// The parts in which the compiler finds an error. Its words are added to a log beside the tree.
    fn blame(&self, files: &BTreeMap<&str, Rewritten>) -> Result<HashSet<Part>> {
        let (is_built, events) = self.cargo(&["check", "--lib"])?;
        let log = self.root.with_extension("log");
        let (mut blamed, mut words) = (HashSet::new(), fs::read_to_string(&log).unwrap_or_default());
        for error in errors(events) {
            // A probe that moves a value is to blame for its later uses.
            let parts = error.spans.iter().filter_map(|place| Some((place.part(files)?, place.is_primary)));
            let likeliest = parts.max_by_key(|&(part, is_primary)| (matches!(part, Part::Probe(_)), is_primary));
            blamed.extend(likeliest.map(|(part, _)| part));
            words.extend(error.rendered);
        }
        fs::write(&log, words)?;
        ensure!(is_built || !blamed.is_empty(), "no mutant is to blame for the last errors in {}", log.display());
        Ok(blamed)
    }

    /// The programs that this cargo command builds, each with the name of its target.
    pub fn build(&self, arguments: &[&str]) -> Result<Vec<(String, PathBuf)>> {
        eprintln!("cargo {}", arguments.join(" "));
        let (is_built, events) = self.cargo(arguments)?;
        ensure!(
            is_built,
            "the copy does not build:\n{}",
            errors(events).filter_map(|it| it.rendered).collect::<String>()
        );
        Ok(events.into_iter().filter_map(|event| Some((event.target?.name, event.executable?))).collect())
    }

    fn cargo(&self, arguments: &[&str]) -> Result<(bool, Vec<Event>)> {
        let mut command = Command::new("cargo");
        command.args(arguments).args(["--quiet", "--locked", "--message-format=json"]).current_dir(&self.root);
        let output = command.env("CARGO_TARGET_DIR", &self.target).stderr(Stdio::inherit()).output()?;
        let events = String::from_utf8(output.stdout)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
        Ok((output.status.success(), events))
    }
}

fn errors(events: Vec<Event>) -> impl Iterator<Item = Diagnostic> {
    events.into_iter().filter_map(|event| event.message).filter(|message| message.level == "error")
}
