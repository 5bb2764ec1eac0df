//! Multiplying every term into a few columns, which is the costliest kind of pass over the rows.
//!
//! Terms come in runs that differ only in their last factor, such as `a b`, `a c`, `a d`. Once the
//! common factors are multiplied into the columns, the rest is a product with the variables as they
//! lie, and the terms are never formed.

use std::ops::Range;

use super::{Standardized, Term, INTERCEPT, TILE};
use crate::linalg::{Kernels, Panel, Part, BLOCK_ROWS};
use crate::{Context, Result};

/// Long runs are cut, so that an interrupt is seen soon.
const LONGEST_RUN: usize = 1024;

enum Stretch {
    /// Terms to form and multiply.
    Tile(Range<usize>),
    Run(Range<usize>),
}

/// The way through all terms for `count` columns.
pub(super) struct Sweep<'a> {
    terms: &'a [Term],
    count: usize,
    stretches: Vec<Stretch>,
}

pub(super) struct Scratch {
    tile: Panel,
    scaled: Panel,
    common: Panel,
}

fn continues(before: &Term, after: &Term) -> bool {
    match (before.factors().split_last(), after.factors().split_last()) {
        (Some((last, common)), Some((next, others))) => last + 1 == *next && common == others,
        _ => false,
    }
}

impl<'a> Sweep<'a> {
    pub fn new(terms: &'a [Term], count: usize) -> Self {
        let mut stretches = Vec::new();
        let mut first = 0;
        for run in terms.chunk_by(continues).flat_map(|run| run.chunks(LONGEST_RUN)) {
            let end = first + run.len();
            // Scaling a column costs about half as much as forming a term.
            let pays = first != INTERCEPT && 2 * run.len() > count;
            match stretches.last_mut() {
                _ if pays => stretches.push(Stretch::Run(first..end)),
                Some(Stretch::Tile(tile)) => tile.end = end,
                _ => stretches.push(Stretch::Tile(first..end)),
            }
            first = end;
        }
        Self { terms, count, stretches }
    }

    pub fn scratch(&self) -> Scratch {
        let [tile, scaled, common] = [TILE, self.count, 1].map(|k| Panel::zeros(BLOCK_ROWS, k));
        Scratch { tile, scaled, common }
    }

    /// Adds a block's part to `total`, which has a row per term and must go through `finish`.
    pub fn add(
        &self,
        context: &Context,
        variables: &Standardized,
        columns: &Panel,
        scratch: &mut Scratch,
        total: &mut [f64],
    ) -> Result<()> {
        let kernels = context.kernels;
        for stretch in &self.stretches {
            let (Stretch::Tile(range) | Stretch::Run(range)) = stretch;
            let terms = &self.terms[range.clone()];
            let total = &mut total[range.start * self.count..range.end * self.count];
            context.check()?;
            if let (Stretch::Run(_), Some((&last, common))) =
                (stretch, terms[0].factors().split_last())
            {
                let right = scratch.scale(kernels, variables, common, columns);
                let left = variables.values.view(last..last + terms.len());
                kernels.cross_views(left, right.into(), Part::All, total);
                continue;
            }
            for (tile, total) in terms.chunks(TILE).zip(total.chunks_mut(TILE * self.count)) {
                context.check()?;
                variables.fill(kernels, tile, &mut scratch.tile);
                kernels.cross(&scratch.tile, columns, Part::All, total);
            }
        }
        Ok(())
    }

    /// Centres and scales the sums of runs, which are of plain products.
    pub fn finish(&self, total: &mut [f64]) {
        let column_sums = total[INTERCEPT * self.count..][..self.count].to_vec();
        for stretch in &self.stretches {
            let Stretch::Run(range) = stretch else { continue };
            for j in range.clone() {
                let Term { center, scale, .. } = self.terms[j];
                for (sum, column_sum) in total[j * self.count..].iter_mut().zip(&column_sums) {
                    *sum = (*sum - center * column_sum) / scale;
                }
            }
        }
    }
}

impl Scratch {
    /// `columns` times the variables `factors`.
    fn scale<'a>(
        &'a mut self,
        kernels: Kernels,
        variables: &Standardized,
        factors: &[usize],
        columns: &'a Panel,
    ) -> &'a Panel {
        let variable = |index: usize| variables.values.column(index);
        let common = match *factors {
            [] => return columns,
            [a] => variable(a),
            [a, b, ..] => {
                kernels.product(variable(a), variable(b), self.common.column_mut(0));
                self.common.column(0)
            }
        };
        self.scaled.reshape(columns.rows(), columns.width());
        for (index, scaled) in self.scaled.columns_mut().enumerate() {
            kernels.product(common, columns.column(index), scaled);
        }
        &self.scaled
    }
}
