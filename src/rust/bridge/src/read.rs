//! Reading R values into typed ones. Positions are one-based in R and zero-based here.
//!
//! A record is a named list with exactly its fields, where an optional one is `NULL`. A choice is a
//! string. A variant is a list of one element, whose name gives its kind.

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;

use crate::error::{Error, Result};

/// A value that can be read from R, which keeps what it borrows alive for `'a`.
pub trait Read<'a>: Sized {
    fn read(value: &Robj, name: &str) -> Result<Self>;
}

pub fn expected(name: &str, kind: &'static str) -> Error {
    Error::Expected { name: name.into(), kind }
}

pub fn entries(value: &Robj, name: &str) -> Result<Vec<(&'static str, Robj)>> {
    Ok(value.as_list().ok_or_else(|| expected(name, "a list"))?.iter().collect())
}

/// The entries of a record, once it is clear that it has none but `fields`, and none twice.
pub fn record_entries(
    value: &Robj,
    name: &str,
    fields: &[&str],
) -> Result<Vec<(&'static str, Robj)>> {
    let entries = entries(value, name)?;
    for (position, (key, _)) in entries.iter().enumerate() {
        if !fields.contains(key) || entries[..position].iter().any(|(earlier, _)| earlier == key) {
            return Err(Error::UnknownField { record: name.into(), field: key });
        }
    }
    Ok(entries)
}

pub fn field<'a, T: Read<'a>>(entries: &[(&str, Robj)], name: &str) -> Result<T> {
    match entries.iter().find(|(key, _)| *key == name) {
        Some((_, value)) => T::read(value, name),
        None => Err(Error::MissingField(name.into())),
    }
}

/// Declares a struct that is read from a named list.
macro_rules! record {
    ($(#[$about:meta])* $name:ident $(<$life:lifetime>)? {
        $($(#[$meaning:meta])* $field:ident: $kind:ty),* $(,)?
    }) => {
        $(#[$about])*
        pub struct $name $(<$life>)? { $($(#[$meaning])* pub $field: $kind),* }
        record!(@read $name $(<$life>)? { $($field),* });
    };
    // This form serves the core's own structs too.
    (@read $name:ident $(<$life:lifetime>)? { $($field:ident),* $(,)? }) => {
        impl<'a> $crate::read::Read<'a> for $name $(<$life>)? {
            fn read(value: &extendr_api::Robj, name: &str) -> $crate::error::Result<Self> {
                let entries = $crate::read::record_entries(value, name, &[$(stringify!($field)),*])?;
                Ok(Self { $($field: $crate::read::field(&entries, stringify!($field))?),* })
            }
        }
    };
}

/// Reads an enum from one of some strings.
macro_rules! choice {
    ($name:ident { $($text:literal => $value:expr),* $(,)? }) => {
        impl $crate::read::Read<'_> for $name {
            fn read(value: &extendr_api::Robj, name: &str) -> $crate::error::Result<Self> {
                match value.as_str() {
                    $(Some($text) => Ok($value),)*
                    _ => Err($crate::read::expected(name, concat!("one of" $(, " ", $text)*))),
                }
            }
        }
    };
}

/// Reads an enum from a list of one element. Each kind maps that element to the enum's value.
macro_rules! variant {
    ($name:ident $(<$life:lifetime>)? { $($text:literal => $make:expr),* $(,)? }) => {
        impl<'a> $crate::read::Read<'a> for $name $(<$life>)? {
            fn read(value: &extendr_api::Robj, name: &str) -> $crate::error::Result<Self> {
                match &$crate::read::entries(value, name)?[..] {
                    $([($text, value)] => $crate::read::Read::read(value, $text).map($make),)*
                    _ => Err($crate::read::expected(name, concat!("one of" $(, " ", $text)*))),
                }
            }
        }
    };
}

impl Read<'_> for () {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        value.is_null().then_some(()).ok_or_else(|| expected(name, "NULL"))
    }
}

impl Read<'_> for f64 {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        let number = value.as_real().or_else(|| value.as_integer().map(f64::from));
        number.ok_or_else(|| expected(name, "a number"))
    }
}

impl Read<'_> for u64 {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        let number = f64::read(value, name)?;
        let is_count = number >= 0.0 && number.fract() == 0.0;
        is_count.then_some(number as u64).ok_or_else(|| expected(name, "a count"))
    }
}

impl Read<'_> for usize {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        u64::read(value, name).map(|count| count as usize)
    }
}

impl Read<'_> for bool {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        value.as_bool().ok_or_else(|| expected(name, "TRUE or FALSE"))
    }
}

impl Read<'_> for Function {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        value.as_function().ok_or_else(|| expected(name, "a function"))
    }
}

impl<'a> Read<'a> for &'a [f64] {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        value.as_typed_slice().ok_or_else(|| expected(name, "a double vector"))
    }
}

impl<'a> Read<'a> for &'a [i32] {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        value.as_typed_slice().ok_or_else(|| expected(name, "an integer vector"))
    }
}

impl<'a, T: Read<'a>> Read<'a> for Option<T> {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        (!value.is_null()).then(|| T::read(value, name)).transpose()
    }
}

impl<'a, T: Read<'a>> Read<'a> for Vec<T> {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        entries(value, name)?.iter().map(|(_, element)| T::read(element, name)).collect()
    }
}

#[derive(Default)]
pub struct Positions(Vec<usize>);

impl Read<'_> for Positions {
    fn read(value: &Robj, name: &str) -> Result<Self> {
        let counted = <&[i32]>::read(value, name)?;
        if counted.iter().fold(1, |least, &i| least.min(i)) < 1 {
            return Err(expected(name, "positive"));
        }
        Ok(Self(counted.iter().map(|&i| i as usize - 1).collect()))
    }
}

impl std::ops::Deref for Positions {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}

impl From<Positions> for Vec<usize> {
    fn from(Positions(positions): Positions) -> Self {
        positions
    }
}
