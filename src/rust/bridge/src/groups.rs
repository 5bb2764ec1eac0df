//! Entry points for rows that come in groups.

use extendr_api::prelude::*;
use ocppe_core::groups::{are_constant, constant_levels, renumbered, sums};

use crate::read::Positions;
use crate::runtime::respond;
use crate::write::one_based;

record! {
    Groups { groups: Positions }
}

#[extendr]
fn core_renumber(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Groups { groups }, _| Ok(one_based(renumbered(&groups))))
}

record! {
    Grouped<'a> { values: &'a [f64], groups: Positions }
}

#[extendr]
fn core_group_sums(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Grouped { values, groups }, _| Ok(sums(values, &groups)))
}

#[extendr]
fn core_constant_groups(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |Grouped { values, groups }, _| Ok(are_constant(values, &groups)))
}

record! {
    LevelsInput<'a> { values: &'a [f64], columns: Vec<&'a [f64]>, most: usize }
}

#[extendr]
fn core_constant_levels(input: Robj, runtime: Robj) -> List {
    respond(&input, &runtime, |LevelsInput { values, columns, most }, _| {
        let each = columns.iter().map(|column| one_based(constant_levels(values, column, most)));
        Ok(List::from_values(each))
    })
}

extendr_module! {
    mod groups;
    fn core_renumber;
    fn core_group_sums;
    fn core_constant_groups;
    fn core_constant_levels;
}
