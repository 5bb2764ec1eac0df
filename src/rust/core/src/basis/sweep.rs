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
/// With fewer columns a product waits on memory, so this many runs share their variables.
const SHARED_RUNS: usize = 3;

enum Stretch {
    /// Terms to form and multiply.
    Tile(Range<usize>),
    /// Runs that all end at the same variable.
    Runs(Vec<Range<usize>>),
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
    sums: Vec<f64>,
}

fn continues(before: &Term, after: &Term) -> bool {
    match (before.factors().split_last(), after.factors().split_last()) {
        (Some((last, common)), Some((next, others))) => last + 1 == *next && common == others,
        _ => false,
    }
}

fn most_runs(count: usize) -> usize {
    if count < SHARED_RUNS {
        SHARED_RUNS
    } else {
        1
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
            let ends_alike =
                || terms[first - 1].factors().last() == terms[end - 1].factors().last();
            match stretches.last_mut() {
                Some(Stretch::Runs(runs))
                    if pays && runs.len() < most_runs(count) && ends_alike() =>
                {
                    runs.push(first..end);
                }
                _ if pays => stretches.push(Stretch::Runs(std::iter::once(first..end).collect())),
                Some(Stretch::Tile(tile)) => tile.end = end,
                _ => stretches.push(Stretch::Tile(first..end)),
            }
            first = end;
        }
        Self { terms, count, stretches }
    }

    pub fn scratch(&self) -> Scratch {
        let widths = [TILE, self.count * most_runs(self.count), 1];
        let [tile, scaled, common] = widths.map(|width| Panel::zeros(BLOCK_ROWS, width));
        Scratch { tile, scaled, common, sums: Vec::new() }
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
            context.check()?;
            match stretch {
                Stretch::Runs(runs) => {
                    self.add_runs(kernels, runs, variables, columns, scratch, total)
                }
                Stretch::Tile(range) => {
                    let totals = total[self.entries(range)].chunks_mut(TILE * self.count);
                    for (tile, total) in self.terms[range.clone()].chunks(TILE).zip(totals) {
                        context.check()?;
                        variables.fill(kernels, tile, &mut scratch.tile);
                        kernels.cross(&scratch.tile, columns, Part::All, total);
                    }
                }
            }
        }
        Ok(())
    }

    /// Where some terms lie in a total.
    fn entries(&self, terms: &Range<usize>) -> Range<usize> {
        terms.start * self.count..terms.end * self.count
    }

    fn add_runs(
        &self,
        kernels: Kernels,
        runs: &[Range<usize>],
        variables: &Standardized,
        columns: &Panel,
        scratch: &mut Scratch,
        total: &mut [f64],
    ) {
        let (count, width) = (self.count, self.count * runs.len());
        let longest = runs.iter().map(Range::len).fold(0, usize::max);
        let end = self.terms[runs[0].end - 1].factors().last().map_or(0, |last| last + 1);
        scratch.scaled.reshape(columns.rows(), width);
        for (k, run) in runs.iter().enumerate() {
            scratch.scale(kernels, variables, &self.terms[run.start], columns, k * count);
        }
        let (shared, scaled) =
            (variables.values.view(end - longest..end), (&scratch.scaled).into());
        if let [run] = runs {
            return kernels.cross_views(shared, scaled, Part::All, &mut total[self.entries(run)]);
        }
        let sums = &mut scratch.sums;
        sums.clear();
        sums.resize(longest * width, 0.0);
        kernels.cross_views(shared, scaled, Part::All, sums);
        for (k, run) in runs.iter().enumerate() {
            let first = (longest - run.len()) * width + k * count;
            for column in 0..count {
                let own = total[self.entries(run)][column..].iter_mut().step_by(count);
                own.zip(sums[first + column..].iter().step_by(width)).for_each(|(to, x)| *to += x);
            }
        }
    }

    /// Centres and scales the sums of runs, which are of plain products.
    pub fn finish(&self, total: &mut [f64]) {
        let column_sums = total[INTERCEPT * self.count..][..self.count].to_vec();
        for stretch in &self.stretches {
            let Stretch::Runs(runs) = stretch else { continue };
            for j in runs.iter().cloned().flatten() {
                let Term { center, scale, .. } = self.terms[j];
                for (sum, column_sum) in total[j * self.count..].iter_mut().zip(&column_sums) {
                    *sum = (*sum - center * column_sum) / scale;
                }
            }
        }
    }
}

impl Scratch {
    /// Sets the scaled columns from `first` on to `columns` times all but the last factor of `term`.
    fn scale(
        &mut self,
        kernels: Kernels,
        variables: &Standardized,
        term: &Term,
        columns: &Panel,
        first: usize,
    ) {
        let variable = |index: usize| variables.values.column(index);
        let common = match *term.factors() {
            [] | [_] => &[1.0; BLOCK_ROWS],
            [a, _] => variable(a),
            [a, b, ..] => {
                kernels.product(variable(a), variable(b), self.common.column_mut(0));
                self.common.column(0)
            }
        };
        for index in 0..columns.width() {
            kernels.product(common, columns.column(index), self.scaled.column_mut(first + index));
        }
    }
}
