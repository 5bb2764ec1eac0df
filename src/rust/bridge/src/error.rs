//! Why an entry point gave no value. R chooses its words by the kind.

use std::fmt;

#[derive(Debug)]
pub enum Error {
    Core(ocppe_core::Error),
    /// R sent a value of another type.
    Expected {
        name: String,
        kind: &'static str,
    },
    UnknownField {
        record: String,
        field: &'static str,
    },
    MissingField(String),
    Threads(rayon::ThreadPoolBuildError),
    Panic(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn kind(&self) -> &'static str {
        match self {
            Error::Core(ocppe_core::Error::Interrupted) => "interrupted",
            Error::Core(ocppe_core::Error::TooManyTies) => "too_many_ties",
            Error::Threads(_) => "threads",
            Error::Expected { .. } | Error::UnknownField { .. } | Error::MissingField(_) => "input",
            Error::Panic(_) => "panic",
        }
    }
}

impl From<ocppe_core::Error> for Error {
    fn from(error: ocppe_core::Error) -> Self {
        Error::Core(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Core(error) => error.fmt(f),
            Error::Expected { name, kind } => write!(f, "`{name}` must be {kind}"),
            Error::UnknownField { record, field } => {
                write!(f, "`{record}` has an unknown or repeated field `{field}`")
            }
            Error::MissingField(name) => write!(f, "the field `{name}` is missing"),
            Error::Threads(error) => write!(f, "cannot start threads: {error}"),
            Error::Panic(text) => f.write_str(text),
        }
    }
}
