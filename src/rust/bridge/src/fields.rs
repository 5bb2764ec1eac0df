//! Reading R lists by name, and writing results. Positions are one-based in R and zero-based here.

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use ocppe_core::{Error, Result};

/// A view of a named R list, which R keeps alive for `'a`.
pub struct Fields<'a> {
    entries: Vec<(&'a str, Robj)>,
    null: Robj,
}

fn expected(name: &str, kind: &str) -> Error {
    Error::Invalid(format!("`{name}` must be {kind}"))
}

fn to_positions(value: &Robj, name: &str) -> Result<Vec<usize>> {
    if value.is_null() {
        return Ok(Vec::new());
    }
    let integers = value.as_integer_slice().ok_or_else(|| expected(name, "integer"))?;
    let position =
        |&i: &i32| if i > 0 { Ok(i as usize - 1) } else { Err(expected(name, "positive")) };
    integers.iter().map(position).collect()
}

impl<'a> Fields<'a> {
    pub fn new(list: &'a List) -> Self {
        Self { entries: list.iter().collect(), null: Robj::from(()) }
    }

    /// `NULL` if there is no such field.
    pub fn get(&self, name: &str) -> &Robj {
        self.entries.iter().find(|(key, _)| *key == name).map_or(&self.null, |(_, value)| value)
    }

    pub fn has(&self, name: &str) -> bool {
        !self.get(name).is_null()
    }

    fn to_reals(value: &Robj, name: &str) -> Result<&'a [f64]> {
        value.as_typed_slice().ok_or_else(|| expected(name, "a double vector"))
    }

    fn to_fields(value: &Robj, name: &str) -> Result<Self> {
        Ok(Self { entries: Self::to_list(value, name)?.iter().collect(), null: Robj::from(()) })
    }

    fn to_list(value: &Robj, name: &str) -> Result<List> {
        value.as_list().ok_or_else(|| expected(name, "a list"))
    }

    pub fn reals(&self, name: &str) -> Result<&'a [f64]> {
        Self::to_reals(self.get(name), name)
    }

    /// Empty if there is no such field.
    pub fn optional_reals(&self, name: &str) -> Result<&'a [f64]> {
        if self.has(name) {
            self.reals(name)
        } else {
            Ok(&[])
        }
    }

    pub fn pairs(&self, first: &str, second: &str) -> Result<Vec<(f64, f64)>> {
        Ok(self.reals(first)?.iter().copied().zip(self.reals(second)?.iter().copied()).collect())
    }

    pub fn real(&self, name: &str) -> Result<f64> {
        let value = self.get(name);
        let number = value.as_real().or_else(|| value.as_integer().map(f64::from));
        number.ok_or_else(|| expected(name, "a number"))
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.real(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.get(name).as_bool().ok_or_else(|| expected(name, "TRUE or FALSE"))
    }

    pub fn text(&self, name: &str) -> Result<String> {
        self.get(name).as_str().map(str::to_owned).ok_or_else(|| expected(name, "a string"))
    }

    /// Empty if there is no such field.
    pub fn positions(&self, name: &str) -> Result<Vec<usize>> {
        to_positions(self.get(name), name)
    }

    pub fn child(&self, name: &str) -> Result<Self> {
        Self::to_fields(self.get(name), name)
    }

    /// Converts each element of a list; none if there is no such field.
    fn each<T>(&self, name: &str, convert: impl Fn(&Robj) -> Result<T>) -> Result<Vec<T>> {
        if !self.has(name) {
            return Ok(Vec::new());
        }
        Self::to_list(self.get(name), name)?.values().map(|value| convert(&value)).collect()
    }

    pub fn children<T>(&self, name: &str, convert: impl Fn(Self) -> Result<T>) -> Result<Vec<T>> {
        self.each(name, |value| convert(Self::to_fields(value, name)?))
    }

    pub fn columns(&self, name: &str) -> Result<Vec<&'a [f64]>> {
        self.each(name, |value| Self::to_reals(value, name))
    }

    pub fn optional_columns(&self, name: &str) -> Result<Vec<Option<&'a [f64]>>> {
        self.each(name, |value| Ok(value.as_typed_slice()))
    }

    pub fn position_columns(&self, name: &str) -> Result<Vec<Vec<usize>>> {
        self.each(name, |value| to_positions(value, name))
    }
}

pub fn one_based(positions: impl IntoIterator<Item = usize>) -> Robj {
    positions.into_iter().map(|position| position as i32 + 1).collect::<Vec<_>>().into()
}

/// An R matrix from its values in column-major order.
pub fn matrix(values: &[f64], rows: usize) -> Robj {
    let mut matrix = RMatrix::<f64>::new(rows, values.len().checked_div(rows).unwrap_or(0));
    matrix.data_mut().copy_from_slice(values);
    matrix.into()
}
