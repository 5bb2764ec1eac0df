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
    let (mut firsts, mut levels) = (Vec::<usize>::new(), Vec::with_capacity(column.len()));
    for (row, &x) in column.iter().enumerate() {
        let known = firsts.iter().position(|&first| column[first] == x);
        levels.push(known.unwrap_or(firsts.len()));
        if known.is_none() {
            firsts.push(row);
        }
        if firsts.len() > most {
            return Vec::new();
        }
    }
    let found = firsts.iter().zip(are_constant(values, &levels));
    found.filter(|pair| pair.1 && firsts.len() > 1).map(|pair| *pair.0).collect()
}
