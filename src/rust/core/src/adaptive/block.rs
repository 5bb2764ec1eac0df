//! The columns of the controls' regression. A block is a few columns with at most four values a row.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use crate::basis::pieces_of;
use crate::linalg::simd::dispatch;
use crate::linalg::Kernels;

/// A column as `(value - center) / scale`.
#[derive(Clone, Copy)]
pub struct Scaled<'a> {
    values: &'a [f64],
    center: f64,
    gain: f64,
}

impl<'a> Scaled<'a> {
    pub fn new(values: &'a [f64], center: f64, scale: f64) -> Self {
        Self { values, center, gain: scale.recip() }
    }

    #[inline(always)]
    pub fn at(&self, row: usize) -> f64 {
        (self.values[row] - self.center) * self.gain
    }

    #[inline(always)]
    pub fn on(self, rows: Range<usize>) -> impl Iterator<Item = f64> + 'a {
        self.values[rows].iter().map(move |value| (value - self.center) * self.gain)
    }
}

/// A broken line, as the functions that rise to one at a knot and are zero beyond its neighbours.
pub struct Hats<'a> {
    values: &'a [f64],
    knots: Vec<f64>,
    /// One over the width of each piece.
    gains: Vec<f64>,
    pieces: Vec<u8>,
}

/// A value for each piece that a byte can name, which spares the inner loops a check of the index.
type ByPiece = [[f64; 2]; 256];

impl<'a> Hats<'a> {
    /// There must be from 2 to 256 increasing `knots`.
    pub fn new(values: &'a [f64], knots: Vec<f64>) -> Self {
        let pieces = pieces_of(&knots, values).iter().map(|&piece| piece as u8).collect();
        let gains = knots.windows(2).map(|pair| (pair[1] - pair[0]).recip()).collect();
        Self { values, knots, gains, pieces }
    }

    /// The two functions that are not zero in `row`, with their values.
    #[inline(always)]
    fn at(&self, row: usize) -> [(usize, f64); 2] {
        let piece = usize::from(self.pieces[row]);
        let share = (self.values[row] - self.knots[piece]) * self.gains[piece];
        [(piece, 1.0 - share), (piece + 1, share)]
    }

    /// Each row's piece and value.
    fn on(&self, rows: Range<usize>) -> impl Iterator<Item = (usize, f64)> + '_ {
        let pieces = self.pieces[rows.clone()].iter().map(|&piece| usize::from(piece));
        pieces.zip(self.values[rows].iter().copied())
    }

    fn add_to(&self, rows: Range<usize>, coefficients: &[f64], out: &mut [f64]) {
        let mut lines: ByPiece = [[0.0; 2]; 256];
        for (j, gain) in self.gains.iter().enumerate() {
            let slope = (coefficients[j + 1] - coefficients[j]) * gain;
            lines[j] = [coefficients[j] - slope * self.knots[j], slope];
        }
        out.iter_mut()
            .zip(self.on(rows))
            .for_each(|(out, (j, x))| *out += lines[j][0] + lines[j][1] * x);
    }

    fn correlate(&self, rows: Range<usize>, factors: &[f64], total: &mut [f64]) {
        let mut sums: ByPiece = [[0.0; 2]; 256];
        for (factor, (j, x)) in factors.iter().zip(self.on(rows)) {
            sums[j] = [sums[j][0] + factor, sums[j][1] + factor * x];
        }
        for (j, gain) in self.gains.iter().enumerate() {
            let rising = (sums[j][1] - self.knots[j] * sums[j][0]) * gain;
            total[j] += sums[j][0] - rising;
            total[j + 1] += rising;
        }
    }
}

/// For each of `rows`, the four columns of a surface that are not zero, and their values.
#[inline(always)]
fn cells<'a>(
    [a, b]: &'a [Hats; 2],
    rows: Range<usize>,
) -> impl Iterator<Item = ([usize; 4], [f64; 4])> + 'a {
    let width = b.knots.len();
    a.on(rows.clone()).zip(b.on(rows)).map(move |((j, x), (k, y))| {
        let (s, t, first) =
            ((x - a.knots[j]) * a.gains[j], (y - b.knots[k]) * b.gains[k], j * width + k);
        (
            [0, 1, width, width + 1].map(|step| first + step),
            [(1.0 - s) * (1.0 - t), (1.0 - s) * t, s * (1.0 - t), s * t],
        )
    })
}

#[derive(Clone)]
pub enum Block<'a> {
    Line(Scaled<'a>),
    Product(Scaled<'a>, Scaled<'a>),
    Triple([Scaled<'a>; 3]),
    Hats(Arc<Hats<'a>>),
    /// The product of each function of one broken line with each of another.
    Surface(Arc<[Hats<'a>; 2]>),
    /// A dummy for each of the four corners that two cuts make. It holds each row's corner.
    Corners(Arc<[u8]>),
    /// A dummy for each of `count` groups.
    Levels {
        groups: &'a [usize],
        count: usize,
    },
}

impl Block<'_> {
    pub fn width(&self) -> usize {
        match self {
            Block::Line(_) | Block::Product(..) | Block::Triple(_) => 1,
            Block::Hats(hats) => hats.knots.len(),
            Block::Surface(sides) => sides[0].knots.len() * sides[1].knots.len(),
            Block::Corners(_) => 4,
            Block::Levels { count, .. } => *count,
        }
    }

    pub fn is_dense(&self) -> bool {
        matches!(self, Block::Line(_) | Block::Product(..) | Block::Triple(_))
    }

    /// How many values it has in each row.
    pub fn entries(&self) -> usize {
        match self {
            Block::Hats(_) => 2,
            Block::Surface(_) => 4,
            _ => 1,
        }
    }

    /// Sets the start of `out` to a dense block's column on `rows`, and the rest to zero.
    pub fn fill(&self, kernels: Kernels, rows: Range<usize>, out: &mut [f64]) {
        out[rows.len()..].fill(0.0);
        dispatch!(kernels, fill_dense(self, rows, out));
    }

    /// Adds the columns on `rows`, times the leading `coefficients`, to `out`.
    pub fn add_to(&self, rows: Range<usize>, coefficients: &[f64], out: &mut [f64]) {
        match self {
            Block::Hats(hats) => hats.add_to(rows, coefficients, out),
            Block::Surface(sides) => {
                for (out, (cell, values)) in out.iter_mut().zip(cells(sides, rows)) {
                    *out += (0..4).map(|j| coefficients[cell[j]] * values[j]).sum::<f64>();
                }
            }
            _ => self.visit(rows, |i, column, value| out[i] += coefficients[column] * value),
        }
    }

    /// Adds each column's product with `factors`, which are on `rows`, to the start of `total`.
    pub fn correlate(&self, rows: Range<usize>, factors: &[f64], total: &mut [f64]) {
        match self {
            Block::Hats(hats) => hats.correlate(rows, factors, total),
            Block::Surface(sides) => {
                for (factor, (cell, values)) in factors.iter().zip(cells(sides, rows)) {
                    (0..4).for_each(|j| total[cell[j]] += factor * values[j]);
                }
            }
            _ => self.visit(rows, |i, column, value| total[column] += factors[i] * value),
        }
    }

    /// Calls `take(position, column, value)` for each value in `rows`, with its row's position there.
    #[inline(always)]
    pub fn visit(
        &self,
        rows: impl Iterator<Item = usize>,
        mut take: impl FnMut(usize, usize, f64),
    ) {
        let rows = rows.enumerate();
        match self {
            Block::Line(x) => rows.for_each(|(i, row)| take(i, 0, x.at(row))),
            Block::Product(x, y) => rows.for_each(|(i, row)| take(i, 0, x.at(row) * y.at(row))),
            Block::Levels { groups, .. } => rows.for_each(|(i, row)| take(i, groups[row], 1.0)),
            Block::Triple([x, y, z]) => {
                rows.for_each(|(i, row)| take(i, 0, x.at(row) * y.at(row) * z.at(row)));
            }
            Block::Corners(corners) => rows.for_each(|(i, row)| take(i, corners[row].into(), 1.0)),
            Block::Hats(hats) => rows.for_each(|(i, row)| {
                hats.at(row).into_iter().for_each(|(column, value)| take(i, column, value));
            }),
            Block::Surface(sides) => rows.for_each(|(i, row)| {
                for (a, first) in sides[0].at(row) {
                    for (b, second) in sides[1].at(row) {
                        take(i, a * sides[1].knots.len() + b, first * second);
                    }
                }
            }),
        }
    }
}

#[inline(always)]
fn fill_dense<S: Simd>(_: S, block: &Block, rows: Range<usize>, out: &mut [f64]) {
    match block {
        Block::Line(x) => out.iter_mut().zip(x.on(rows)).for_each(|(out, x)| *out = x),
        Block::Product(x, y) => {
            let pairs = x.on(rows.clone()).zip(y.on(rows));
            out.iter_mut().zip(pairs).for_each(|(out, (x, y))| *out = x * y);
        }
        Block::Triple([x, y, z]) => {
            let each = x.on(rows.clone()).zip(y.on(rows.clone())).zip(z.on(rows));
            out.iter_mut().zip(each).for_each(|(out, ((x, y), z))| *out = x * y * z);
        }
        _ => unreachable!("only a block of one column is dense"),
    }
}

/// Each block with the position of its first column.
pub fn placed<'b, 'a>(blocks: &'b [Block<'a>]) -> impl Iterator<Item = (usize, &'b Block<'a>)> {
    blocks.iter().scan(0, |next, block| {
        *next += block.width();
        Some((*next - block.width(), block))
    })
}

pub fn total_width(blocks: &[Block]) -> usize {
    blocks.iter().map(Block::width).sum()
}
