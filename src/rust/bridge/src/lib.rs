//! Entry points for R. Each converts its input, calls the core and converts the result back.
//!
//! R checks all user input first. Failures come back as values and are raised in R, because extendr
//! would use their text as a format string.

use extendr_api::prelude::*;

mod distribution;
mod fields;
mod fitting;
mod policy;
mod runtime;
mod scoring;
mod targets;
mod variables;

extendr_module! {
    mod ocppe;
    use distribution;
    use fitting;
    use policy;
    use scoring;
    use variables;
}
