//! What every long computation carries: its instruction set, a stop flag and a progress count.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::linalg::Kernels;

#[derive(Debug, PartialEq)]
pub enum Error {
    Interrupted,
    /// So many sets of groups tie within a budget that the best cannot be searched for.
    TooManyTies,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Error::Interrupted => "interrupted",
            Error::TooManyTies => "too many sets of groups tie within the budget",
        })
    }
}

impl std::error::Error for Error {}

const PROGRESS_UNITS: f64 = 1e9;

pub struct Context {
    pub kernels: Kernels,
    stopped: AtomicBool,
    progress: AtomicU64,
}

impl Context {
    pub fn new(kernels: Kernels) -> Self {
        Self { kernels, stopped: AtomicBool::new(false), progress: AtomicU64::new(0) }
    }

    /// Asks the computation to return [`Error::Interrupted`]. Safe to call from any thread.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.stopped.load(Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    /// Records that a further `share` of the whole job is done.
    pub fn advance(&self, share: f64) {
        self.progress.fetch_add((share * PROGRESS_UNITS) as u64, Relaxed);
    }

    pub fn progress(&self) -> f64 {
        (self.progress.load(Relaxed) as f64 / PROGRESS_UNITS).min(1.0)
    }
}

impl Default for Context {
    fn default() -> Self {
        Self::new(Kernels::detect())
    }
}
