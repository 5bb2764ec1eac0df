//! Column storage laid out for the vector kernels.

use std::ops::Range;

/// Rows per block: a few dozen columns of this height stay in the fastest caches.
pub const BLOCK_ROWS: usize = 256;
/// The kernels step through rows in groups of this size.
const ROW_STEP: usize = 16;
/// Values per cache line.
const LINE: usize = 8;

/// A row count rounded up to what the kernels accept.
pub fn padded(rows: usize) -> usize {
    rows.next_multiple_of(ROW_STEP)
}

/// Vectors as the kernels take them.
pub fn as_slices(vectors: &[Vec<f64>]) -> Vec<&[f64]> {
    vectors.iter().map(Vec::as_slice).collect()
}

/// A column-major matrix whose height is [`padded`] and whose columns start on cache lines.
/// Padding rows must hold finite values; callers silence them with zero weights.
pub struct Panel {
    data: Vec<f64>,
    offset: usize,
    stride: usize,
    rows: usize,
    columns: usize,
}

impl Panel {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let rows = padded(rows);
        // The spare line keeps columns from competing for the same cache sets.
        let stride = rows + LINE;
        let data = vec![0.0; stride * columns + LINE];
        let offset = data.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { data, offset, stride, rows, columns }
    }

    /// Changes the shape within the storage first allocated. The contents are left as they were.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        assert!(padded(rows) <= self.stride && self.stride * columns + LINE <= self.data.len());
        self.rows = padded(rows);
        self.columns = columns;
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn column(&self, index: usize) -> &[f64] {
        &self.data[self.offset + index * self.stride..][..self.rows]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.data[self.offset + index * self.stride..][..self.rows]
    }

    pub fn columns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let rows = self.rows;
        let columns = self.data[self.offset..].chunks_exact_mut(self.stride);
        columns.take(self.columns).map(move |column| &mut column[..rows])
    }

    pub fn view(&self, columns: Range<usize>) -> View<'_> {
        assert!(columns.end <= self.columns);
        let data = &self.data[self.offset + columns.start * self.stride..];
        View { data, stride: self.stride, rows: self.rows, columns: columns.len() }
    }

    /// All columns end to end, and the distance between their starts.
    #[inline(always)]
    pub(super) fn storage(&self) -> (&[f64], usize) {
        (&self.data[self.offset..][..self.stride * self.columns], self.stride)
    }
}

/// A derived copy would lose the alignment.
impl Clone for Panel {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.rows, self.columns);
        copy.columns_mut()
            .enumerate()
            .for_each(|(j, column)| column.copy_from_slice(self.column(j)));
        copy
    }
}

/// Adjacent columns of a panel.
#[derive(Clone, Copy)]
pub struct View<'a> {
    data: &'a [f64],
    stride: usize,
    rows: usize,
    columns: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn rows(self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn width(self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn column(self, index: usize) -> &'a [f64] {
        &self.data[index * self.stride..][..self.rows]
    }
}

impl<'a> From<&'a Panel> for View<'a> {
    fn from(panel: &'a Panel) -> Self {
        panel.view(0..panel.columns)
    }
}
