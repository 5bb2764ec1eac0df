//! Whether two residuals are off zero in the same cells of a grid.

/// How many parts one side of a grid has, and each row's part.
pub(super) type Parts = (usize, Vec<u8>);

/// A row's weight, that times each residual, and the unit that it belongs to.
pub(super) struct Row {
    pub weight: f64,
    pub residuals: [f64; 2],
    pub unit: usize,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    weight: f64,
    sums: [f64; 2],
    /// Over its units, the sums of each residual's square and of their product.
    squares: [f64; 3],
    /// The latest unit, with its sums.
    open: (usize, [f64; 2]),
}

impl Cell {
    /// Gives the growth in the sum of products within units.
    #[inline(always)]
    fn add(&mut self, Row { weight, residuals: [r, e], unit }: &Row) -> f64 {
        let [a, b] = if self.open.0 == *unit { self.open.1 } else { [0.0; 2] };
        self.weight += weight;
        self.sums = [self.sums[0] + r, self.sums[1] + e];
        let growth = [r * (2.0 * a + r), e * (2.0 * b + e), r * (b + e) + e * a];
        self.squares = std::array::from_fn(|j| self.squares[j] + growth[j]);
        self.open = (*unit, [a + r, b + e]);
        growth[2]
    }
}

pub(super) struct Grid {
    /// Each row's cell.
    places: Vec<u16>,
    cells: Vec<Cell>,
}

impl Grid {
    /// `rows` come unit by unit.
    pub fn new<'a>(sides: impl Iterator<Item = &'a Parts>, rows: &[Row]) -> Self {
        let (mut places, mut size) = (vec![0u16; rows.len()], 1);
        for (count, parts) in sides {
            let each = places.iter_mut().zip(parts);
            each.for_each(|(place, &part)| *place = *place * *count as u16 + u16::from(part));
            size *= count;
        }
        let mut cells = vec![Cell::default(); size];
        for (&place, row) in places.iter().zip(rows) {
            cells[usize::from(place)].add(row);
        }
        Self { places, cells }
    }

    fn sum(&self, term: impl Fn(&Cell) -> f64) -> f64 {
        self.cells.iter().filter(|cell| cell.weight > 0.0).map(term).sum()
    }

    /// The sum over cells of their weight times the product of the two mean residuals, without the
    /// products within one unit.
    pub fn total(&self) -> f64 {
        self.sum(|Cell { weight, sums: [r, e], squares, .. }| (r * e - squares[2]) / weight)
    }

    /// The size of its z statistic, if no unit spans several cells. A pattern in one residual alone is
    /// no confounding, but adds to the variance.
    pub fn rough_z(&self) -> f64 {
        self.z(self.sum(|Cell { weight, sums: [r, e], squares, .. }| {
            (r * r * squares[1] + e * e * squares[0]) / weight.powi(2)
        }))
    }

    /// The same from what each unit adds to the total, which holds for any units.
    pub fn z_by_unit(&self, rows: &[Row]) -> f64 {
        let mut again = vec![Cell::default(); self.cells.len()];
        let usual = 2.0 * self.total() / self.sum(|cell| cell.weight);
        let (mut places, mut squares) = (self.places.iter().map(|&place| usize::from(place)), 0.0);
        for unit in rows.chunk_by(|a, b| a.unit == b.unit) {
            let added = unit.iter().zip(&mut places).map(|(row, place)| {
                let (Cell { weight, sums, .. }, [r, e]) = (self.cells[place], row.residuals);
                (r * sums[1] + e * sums[0] - 2.0 * again[place].add(row)) / weight
                    - usual * row.weight
            });
            squares += added.sum::<f64>().powi(2);
        }
        self.z(squares)
    }

    /// The `observed` variance counts that of pure noise twice.
    fn z(&self, observed: f64) -> f64 {
        let noise = self.sum(|cell| cell.squares[0] * cell.squares[1] / cell.weight.powi(2));
        self.total().abs() / noise.max(observed - noise).sqrt().max(f64::MIN_POSITIVE)
    }
}
