//! Rows that come in groups, which are numbered from zero.

fn count(groups: &[usize]) -> usize {
    groups.iter().max().map_or(0, |last| last + 1)
}

/// The same groups, numbered without gaps in the order in which they first appear.
pub fn renumbered(groups: &[usize]) -> Vec<usize> {
    let (mut numbers, mut seen) = (vec![None; count(groups)], 0);
    let number = |&group: &usize| {
        *numbers[group].get_or_insert_with(|| {
            seen += 1;
            seen - 1
        })
    };
    groups.iter().map(number).collect()
}

pub fn sums(values: &[f64], groups: &[usize]) -> Vec<f64> {
    let mut sums = vec![0.0; count(groups)];
    groups.iter().zip(values).for_each(|(&group, value)| sums[group] += value);
    sums
}

/// For each group, whether `values` are all the same in it.
pub fn are_constant(values: &[f64], groups: &[usize]) -> Vec<bool> {
    let mut firsts = vec![None; count(groups)];
    let mut constant = vec![true; firsts.len()];
    for (&group, &value) in groups.iter().zip(values) {
        constant[group] &= *firsts[group].get_or_insert(value) == value;
    }
    constant
}

/// The first row of each value of `column` at which `values` are all the same. There are none unless
/// the column has from two to `most` values.
pub fn constant_levels(values: &[f64], column: &[f64], most: usize) -> Vec<usize> {
    struct Level {
        first: usize,
        is_constant: bool,
    }
    let mut levels = Vec::<Level>::new();
    for (row, (&x, &value)) in column.iter().zip(values).enumerate() {
        // Nearly every row tells nothing new, and without a branch that is quickly seen.
        let is_like = |&Level { first, is_constant }: &Level| {
            (column[first] == x) & (!is_constant | (values[first] == value))
        };
        if levels.iter().filter(|level| is_like(level)).count() > 0 {
            continue;
        }
        match levels.iter_mut().find(|level| column[level.first] == x) {
            Some(level) => level.is_constant = false,
            None => levels.push(Level { first: row, is_constant: true }),
        }
        if levels.len() > most {
            return Vec::new();
        }
    }
    let constant = levels.iter().filter(|level| level.is_constant && levels.len() > 1);
    constant.map(|level| level.first).collect()
}
