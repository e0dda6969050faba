//! Files that the user asks for. One replaces only an earlier file of its own kind.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf, is_separator};

use crate::check::Trace;
use crate::text;
use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// A path that is known, before any long work, to be writable without loss.
pub struct OutputFile(PathBuf);

impl OutputFile {
    /// For a trace of `check` or `simulate`.
    pub fn trace(path: PathBuf) -> Result<Self> {
        #[derive(serde::Deserialize)]
        struct Header {
            #[serde(rename = "version")]
            _version: u64,
            kind: String,
        }
        Self::new(path, "a trace", |text| {
            serde_json::from_str(text).is_ok_and(|Header { kind, .. }| ["check", "simulation"].contains(&kind.as_str()))
        })
    }

    /// For a diagram.
    pub fn svg(path: PathBuf) -> Result<Self> {
        Self::new(path, "an SVG diagram", |text| text.starts_with("<svg "))
    }

    /// For a file of the `kind` that `is_of_kind` recognises by its text.
    pub fn new(path: PathBuf, kind: &str, is_of_kind: impl Fn(&str) -> bool) -> Result<Self> {
        ensure!(!path.to_string_lossy().ends_with(is_separator), "{} names a folder, not a file", path.display());
        if let Ok(existing) = fs::metadata(&path) {
            let replaceable = |text: String| text.is_empty() || is_of_kind(&text);
            ensure!(
                existing.is_file() && text::read(&path, Trace::MAX_BYTES).is_ok_and(replaceable),
                "{} exists and is not {kind}, so it is not overwritten",
                path.display()
            );
        }
        let file = Self(fs::canonicalize(&path).unwrap_or(path));
        file.draft().with_context(|| file.failure())?;
        Ok(file)
    }

    /// Writes all of `contents` or nothing. A file that it replaces keeps its permissions.
    pub fn write(&self, contents: &str) -> Result<()> {
        let write = || {
            let mut draft = self.draft()?;
            if let Ok(old) = fs::metadata(&self.0) {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.write_all(contents.as_bytes())?;
            draft.persist(&self.0).map(drop).map_err(|failed| failed.error)
        };
        write().with_context(|| self.failure())
    }

    fn draft(&self) -> std::io::Result<NamedTempFile> {
        let folder = self.0.parent().unwrap_or(Path::new("."));
        tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.0.display())
    }
}
