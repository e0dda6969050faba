//! The switch in front of each mutant. This file becomes a module of the rewritten copy of the library.
//!
//! `MUTANT` names the one switch that is on. `MUTANTS_REACHED` names a file, to which a run adds each
//! switch that would have made a difference.

use std::cell::Cell;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static ON: LazyLock<Option<u64>> = LazyLock::new(|| std::env::var("MUTANT").ok()?.parse().ok());
static REACHED: LazyLock<Option<std::fs::File>> =
    LazyLock::new(|| std::fs::File::options().append(true).open(std::env::var_os("MUTANTS_REACHED")?).ok());

thread_local!(static IS_PROBING: Cell<bool> = const { Cell::new(false) });

pub(crate) struct Switch {
    id: u64,
    /// Off and with nothing left to record, so that it costs one load.
    is_idle: AtomicBool,
}

impl Switch {
    pub(crate) const fn new(id: u64) -> Self {
        Self { id, is_idle: AtomicBool::new(false) }
    }

    #[inline(always)]
    pub(crate) fn is_on(&self) -> bool {
        !self.is_idle.load(Relaxed) && self.consult(&|| true)
    }

    /// Counts as reached only once the two values differ. `Fn` shows that computing them changes nothing.
    #[inline(always)]
    pub(crate) fn is_on_probing<T: PartialEq>(&self, original: impl Fn() -> T, mutated: impl Fn() -> T) -> bool {
        !self.is_idle.load(Relaxed) && self.consult(&|| original() != mutated())
    }

    #[cold]
    #[inline(never)]
    fn consult(&self, differs: &dyn Fn() -> bool) -> bool {
        if *ON == Some(self.id) {
            return true;
        }
        match REACHED.as_ref() {
            None => self.is_idle.store(true, Relaxed),
            Some(_) if IS_PROBING.replace(true) => {}
            Some(mut file) => {
                if catch_unwind(AssertUnwindSafe(differs)).unwrap_or(true) {
                    file.write_all(format!("{}\n", self.id).as_bytes()).expect("the record can be written");
                    self.is_idle.store(true, Relaxed);
                }
                IS_PROBING.set(false);
            }
        }
        false
    }
}
