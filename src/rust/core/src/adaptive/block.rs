//! The columns of the controls' regression. A block is a few columns with at most four values a row.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use crate::basis::pieces_of;
use crate::linalg::simd::dispatch;
use crate::linalg::Kernels;

/// Some rows. A run of them is read without a check of each.
pub trait Rows {
    fn of<'c, T: Copy>(&'c self, column: &'c [T]) -> impl Iterator<Item = T> + 'c;
}

impl Rows for Range<usize> {
    #[inline(always)]
    fn of<'c, T: Copy>(&'c self, column: &'c [T]) -> impl Iterator<Item = T> + 'c {
        column[self.clone()].iter().copied()
    }
}

impl Rows for &[usize] {
    #[inline(always)]
    fn of<'c, T: Copy>(&'c self, column: &'c [T]) -> impl Iterator<Item = T> + 'c {
        self.iter().map(|&row| column[row])
    }
}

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
    pub fn on<'r>(&self, rows: &'r impl Rows) -> impl Iterator<Item = f64> + 'r
    where
        'a: 'r,
    {
        let Self { values, center, gain } = *self;
        rows.of(values).map(move |value| (value - center) * gain)
    }
}

/// A broken line, as the functions that rise to one at a knot and are zero beyond its neighbours.
pub struct Hats<'a> {
    values: &'a [f64],
    knots: usize,
    /// Where each piece starts, and one over its width. With all that a byte can name, the inner
    /// loops need not check the index.
    spans: Box<[[f64; 2]; 256]>,
    pieces: Vec<u8>,
}

impl<'a> Hats<'a> {
    /// There must be from 2 to 256 increasing `knots`.
    pub fn new(values: &'a [f64], knots: Vec<f64>) -> Self {
        let pieces = pieces_of(&knots, values).iter().map(|&piece| piece as u8).collect();
        let mut spans = Box::new([[0.0; 2]; 256]);
        for (span, ends) in spans.iter_mut().zip(knots.windows(2)) {
            *span = [ends[0], (ends[1] - ends[0]).recip()];
        }
        Self { values, knots: knots.len(), spans, pieces }
    }

    /// For each of `rows`, the two functions that are not zero there, with their values.
    #[inline(always)]
    fn on<'r>(&'r self, rows: &'r impl Rows) -> impl Iterator<Item = [(usize, f64); 2]> + 'r {
        let spans = &*self.spans;
        rows.of(&self.pieces).zip(rows.of(self.values)).map(move |(piece, x)| {
            let (piece, [start, gain]) = (usize::from(piece), spans[usize::from(piece)]);
            let share = (x - start) * gain;
            [(piece, 1.0 - share), (piece + 1, share)]
        })
    }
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
            Block::Hats(hats) => hats.knots,
            Block::Surface(sides) => sides[0].knots * sides[1].knots,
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

    /// Calls `take(position, column, value)` for each value in `rows`, with its row's position there.
    /// Its loops are plain, so that they are compiled for the caller's instruction set.
    #[inline(always)]
    pub fn visit(&self, rows: &impl Rows, mut take: impl FnMut(usize, usize, f64)) {
        match self {
            Block::Line(x) => {
                for (i, x) in x.on(rows).enumerate() {
                    take(i, 0, x);
                }
            }
            Block::Product(x, y) => {
                for (i, (x, y)) in x.on(rows).zip(y.on(rows)).enumerate() {
                    take(i, 0, x * y);
                }
            }
            Block::Triple([x, y, z]) => {
                for (i, ((x, y), z)) in x.on(rows).zip(y.on(rows)).zip(z.on(rows)).enumerate() {
                    take(i, 0, x * y * z);
                }
            }
            Block::Levels { groups, .. } => {
                for (i, group) in rows.of(groups).enumerate() {
                    take(i, group, 1.0);
                }
            }
            Block::Corners(corners) => {
                for (i, corner) in rows.of(corners).enumerate() {
                    take(i, corner.into(), 1.0);
                }
            }
            Block::Hats(hats) => {
                for (i, [(a, first), (b, second)]) in hats.on(rows).enumerate() {
                    take(i, a, first);
                    take(i, b, second);
                }
            }
            Block::Surface(sides) => {
                let width = sides[1].knots;
                for (i, (across, along)) in sides[0].on(rows).zip(sides[1].on(rows)).enumerate() {
                    for j in 0..4 {
                        let [(a, first), (b, second)] = [across[j / 2], along[j % 2]];
                        take(i, a * width + b, first * second);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn fill_dense<S: Simd>(_: S, block: &Block, rows: Range<usize>, out: &mut [f64]) {
    let out = &mut out[..rows.len()];
    block.visit(
        &rows,
        #[inline(always)]
        |i, _, value| out[i] = value,
    );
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
