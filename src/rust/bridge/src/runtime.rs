//! Running the core on worker threads while R's thread stays free to answer the user.

use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::Once;
use std::thread::JoinHandle;
use std::time::Duration;

use extendr_api::prelude::*;
use ocppe_core::linalg::Kernels;
use ocppe_core::Context;

use crate::error::{Error, Result};
use crate::read::Read;

const POLL: Duration = Duration::from_millis(50);
/// Multiply-adds below which starting threads takes longer than the work they would share.
const BRIEF: usize = 4_000_000;

record! {
    Runtime {
        threads: usize,
        simd: bool,
        /// Takes the share of the work that is done, and returns whether to go on.
        poll: Function,
    }
}

impl Runtime {
    fn context(&self) -> Context {
        Context::new(if self.simd { Kernels::detect() } else { Kernels::portable() })
    }

    /// As [`Self::run`], but on R's own thread if `cost`, in multiply-adds, shows that it is brief.
    pub fn run_costing<T: Send>(
        &self,
        cost: usize,
        work: impl FnOnce(&Context) -> ocppe_core::Result<T> + Send,
    ) -> Result<T> {
        if cost < BRIEF {
            Ok(work(&self.context())?)
        } else {
            self.run(work)
        }
    }

    /// Runs `work` on other threads, and polls R until it ends.
    pub fn run<T: Send>(
        &self,
        work: impl FnOnce(&Context) -> ocppe_core::Result<T> + Send,
    ) -> Result<T> {
        keep_freed_memory();
        let context = &self.context();
        let pool = Pool::new(self.threads.max(1))?;
        let (sender, receiver) = channel();
        let result = pool.threads.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work(context))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return context.check().and(result),
                    // The scope goes on to raise the worker's panic.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(ocppe_core::Error::Interrupted)
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if context.check().is_ok() && !self.may_go_on(context) {
                    context.stop();
                }
            }
        });
        Ok(result?)
    }

    fn may_go_on(&self, context: &Context) -> bool {
        let answer = self.poll.call(pairlist!(context.progress()));
        answer.is_ok_and(|answer| answer.as_bool() == Some(true))
    }
}

/// Each call has its own, since a global one would hang in the children of a fork.
struct Pool {
    threads: rayon::ThreadPool,
    /// Dropped after the pool, which tells its threads to end.
    _workers: Workers,
}

/// Waits for threads to end. One that lingers keeps its heap, and the next call's would take another.
struct Workers(Vec<JoinHandle<()>>);

impl Drop for Workers {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|worker| drop(worker.join()));
    }
}

impl Pool {
    fn new(count: usize) -> Result<Self> {
        let mut workers = Workers(Vec::new());
        let spawn = |thread: rayon::ThreadBuilder| {
            workers.0.push(std::thread::Builder::new().spawn(|| thread.run())?);
            Ok(())
        };
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .spawn_handler(spawn)
            .build()
            .map_err(Error::Threads)?;
        Ok(Self { threads, _workers: workers })
    }
}

/// Drops what a pool has made, on a thread that then ends. glibc keeps the small blocks that a thread
/// frees for that thread, and on R's each would hold a worker's whole heap in memory.
pub fn discard<T: Send>(value: T) {
    std::thread::scope(|scope| {
        let spawned = std::thread::Builder::new().spawn_scoped(scope, || drop(value));
        drop(spawned.map(|thread| thread.join()));
    });
}

/// glibc returns freed memory to the system beyond twice the largest block that it has seen freed.
/// In a fresh session each pass would then fault its sums in again, which takes a seventh of a wide
/// fit. Freeing one untouched block prevents that, as dropping any R vector of this size does.
fn keep_freed_memory() {
    const BYTES: usize = 16 << 20;
    static ONCE: Once = Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(BYTES))));
}

/// Runs an entry point and wraps its outcome, a panic included, as a list for R to act on.
pub fn respond<'a, I: Read<'a>, T: Into<Robj>>(
    input: &'a Robj,
    runtime: &Robj,
    entry: impl FnOnce(I, Runtime) -> Result<T>,
) -> List {
    let answer = || entry(I::read(input, "input")?, Runtime::read(runtime, "runtime")?);
    let answer = catch_unwind(AssertUnwindSafe(answer)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().map(|text| text.to_string());
        let text = text.or_else(|| panic.downcast_ref::<String>().cloned());
        Err(Error::Panic(text.unwrap_or_default()))
    });
    match answer {
        Ok(value) => list!(value = value.into()),
        Err(error) => list!(error = error.to_string(), kind = error.kind()),
    }
}
