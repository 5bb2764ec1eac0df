//! Entry points for R. Each reads its input into a typed record, calls the core and converts the
//! result back.
//!
//! R checks all user input first. Failures come back as values and are raised in R, because extendr
//! would use their text as a format string.

use extendr_api::prelude::*;

#[macro_use]
mod read;

mod adaptive;
mod design;
mod distribution;
mod draws;
mod error;
mod fitting;
mod groups;
mod policy;
mod runtime;
mod scoring;
mod targets;
mod variables;
mod write;

extendr_module! {
    mod ocppe;
    use adaptive;
    use distribution;
    use draws;
    use fitting;
    use groups;
    use policy;
    use scoring;
    use variables;
}
