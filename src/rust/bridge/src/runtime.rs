//! Running the core on worker threads while R's thread stays free to answer the user.

use std::ffi::c_void;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

use extendr_api::prelude::*;
use ocppe_core::linalg::Kernels;
use ocppe_core::{Context, Error, Result};

use crate::fields::Fields;

const POLL: Duration = Duration::from_millis(100);
/// Multiply-adds below which starting threads takes longer than the work they would share.
const BRIEF: usize = 4_000_000;

extern "C" {
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(function: extern "C" fn(*mut c_void), data: *mut c_void) -> i32;
}

fn user_interrupted() -> bool {
    extern "C" fn check(_: *mut c_void) {
        // SAFETY: R's API, on R's thread. Its jump crosses only this frame, which owns nothing.
        unsafe { R_CheckUserInterrupt() }
    }
    // SAFETY: R's API, on R's thread. It catches that jump, so no destructor of ours is skipped.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
}

fn new_context(runtime: &Fields) -> Result<Context> {
    Ok(Context::new(if runtime.flag("simd")? { Kernels::detect() } else { Kernels::portable() }))
}

/// As [`run`], but on R's own thread if `cost`, in multiply-adds, shows that the work is brief.
pub fn run_costing<T: Send>(
    input: &Fields,
    cost: usize,
    work: impl FnOnce(&Context) -> Result<T> + Send,
) -> Result<T> {
    if cost < BRIEF {
        work(&new_context(&input.child("runtime")?)?)
    } else {
        run(input, work)
    }
}

/// Runs `work` on the threads that `input$runtime` asks for, reporting progress until it ends.
pub fn run<T: Send>(input: &Fields, work: impl FnOnce(&Context) -> Result<T> + Send) -> Result<T> {
    let runtime = input.child("runtime")?;
    let report = runtime.get("progress").as_function();
    let context = new_context(&runtime)?;
    // A pool per call: a global one would hang in the children of a fork.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(runtime.count("threads")?.max(1))
        .build()
        .map_err(|error| Error::Invalid(format!("cannot start threads: {error}")))?;
    let (sender, receiver) = channel();
    let context = &context;
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work(context))));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return context.check().and(result),
                // The scope goes on to raise the worker's panic.
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                Err(RecvTimeoutError::Timeout) => {}
            }
            // The callback fails only when the interrupt arrives while it runs.
            let failed = |report: &Function| report.call(pairlist!(context.progress())).is_err();
            if user_interrupted() || report.as_ref().is_some_and(failed) {
                context.stop();
            }
        }
    })
}

/// Runs an entry point and wraps its outcome, a panic included, as a list for R to act on.
pub fn respond<T: Into<Robj>>(input: &List, entry: impl FnOnce(Fields) -> Result<T>) -> List {
    match catch_unwind(AssertUnwindSafe(|| entry(Fields::new(input)))) {
        Ok(Ok(value)) => list!(value = value.into()),
        Ok(Err(Error::Interrupted)) => list!(interrupted = true),
        Ok(Err(Error::Invalid(reason))) => list!(error = reason),
        Err(panic) => {
            let text = panic.downcast_ref::<&str>().map(|text| text.to_string());
            list!(
                error =
                    text.or_else(|| panic.downcast_ref::<String>().cloned()).unwrap_or_default()
            )
        }
    }
}
