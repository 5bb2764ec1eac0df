//! The Riesz representer L = b'g of an intervention: the weights for which
//! mean(L b) = -mean(M b) holds term by term.

use ndarray::{aview1, Array2, Axis};

use crate::basis::{union, Move, Sample, Sparse, Term, COLLINEAR, INTERCEPT};
use crate::lasso::{solve_lassos, Lasso, Quadratic, Restricted, SmoothLoss};
use crate::linalg::{Cholesky, Pivoting};
use crate::settings::{Method, Settings};
use crate::{parallel, Result};

#[derive(Clone, Debug)]
pub struct Representer {
    pub fit: Sparse,
    pub converged: bool,
}

impl Representer {
    /// Its lowest and highest value on `sample`.
    pub fn range(&self, sample: &Sample) -> Result<[f64; 2]> {
        let widen = |[low, high]: [f64; 2], x: f64| [low.min(x), high.max(x)];
        Ok(sample.predict(&self.fit)?.into_iter().fold([0.0; 2], widen))
    }
}

/// The loss g'Gg / 2 + mean(M b)'g for each move. G is only ever formed on a working set.
pub struct Riesz<'a> {
    sample: &'a Sample<'a>,
    settings: Settings,
    /// -mean(M b), one vector over all terms per move.
    moments: Vec<Vec<f64>>,
    /// The unit of L: the root mean square of the velocity over the treatment's spread.
    units: Vec<f64>,
    /// What each move adds to the diagonal of G.
    ridges: Vec<f64>,
}

impl<'a> Riesz<'a> {
    pub fn new(
        sample: &'a Sample<'a>,
        moves: &[Move],
        treatment_scale: f64,
        settings: Settings,
    ) -> Result<Self> {
        let mut moments = sample.mean_moves(moves)?;
        moments.iter_mut().flatten().for_each(|moment| *moment = -*moment);
        let unit = |each: &Move| each.size(sample.rows, &sample.weights, treatment_scale);
        let ridges = moves.iter().map(|each| each.ridge(treatment_scale) / sample.size()).collect();
        Ok(Self { sample, settings, moments, units: moves.iter().map(unit).collect(), ridges })
    }

    /// What gives G on any of the `sets` of terms. Where they overlap enough, one pass on their union
    /// serves all.
    fn grams(
        &self,
        sets: &[&[usize]],
    ) -> Result<impl Fn(&[usize]) -> Result<Array2<f64>> + Sync + '_> {
        let all = union(sets.iter().copied());
        let is_shared = all.len().pow(2) < sets.iter().map(|set| set.len().pow(2)).sum();
        let shared = is_shared.then(|| self.sample.gram(&all)).transpose()?;
        Ok(move |terms: &[usize]| {
            let Some(gram) = &shared else { return self.sample.gram(terms) };
            let at = Vec::from_iter(terms.iter().map(|term| all.partition_point(|j| j < term)));
            Ok(gram.select(Axis(0), &at).select(Axis(1), &at).as_standard_layout().into_owned())
        })
    }

    /// `gram` is G on `terms`.
    fn with_ridge(&self, id: usize, terms: &[usize], mut gram: Array2<f64>) -> Array2<f64> {
        let slopes = gram.diag_mut().into_iter().zip(terms).filter(|pair| *pair.1 != INTERCEPT);
        slopes.for_each(|(square, _)| *square += self.ridges[id]);
        gram
    }

    /// Each term's penalty for the move `id`.
    fn penalties(&self, id: usize, unpenalized: &[usize]) -> Vec<f64> {
        let (n, p) = (self.sample.size(), (self.sample.terms.len() - 1) as f64);
        let level = self.settings.riesz_factor * n.ln().ln() * (p.max(n).ln() / n).sqrt();
        let unit = match self.settings.method {
            Method::Paper => 1.0,
            Method::Pooled | Method::Unpenalized => self.units[id],
        };
        // A zero velocity has a zero unit, but its terms must not count as unpenalised.
        let penalty = |term: &Term| (level * unit / term.variation.sqrt()).max(f64::MIN_POSITIVE);
        let mut penalties = Vec::from_iter(self.sample.terms.iter().map(penalty));
        unpenalized.iter().for_each(|&term| penalties[term] = 0.0);
        penalties
    }

    pub fn lasso(&self, unpenalized: &[usize]) -> Result<Vec<Representer>> {
        let terms = unpenalized.to_vec();
        let start = Sparse { coefficients: vec![0.0; terms.len()], terms };
        let mut lassos: Vec<Lasso> = (0..self.moments.len())
            .map(|id| Lasso::new(id, self.penalties(id, unpenalized), start.clone()))
            .collect();
        solve_lassos(self, &mut lassos.iter_mut().collect::<Vec<_>>())?;
        Ok(lassos.into_iter().map(|l| Representer { fit: l.fit, converged: l.converged }).collect())
    }

    /// Solves G g = -mean(M b) on `terms` for each move in `ids`, leaving collinear terms at zero.
    pub fn solve(&self, terms: &[usize], ids: &[usize]) -> Result<Vec<Representer>> {
        let (plain, mut all) = (self.sample.gram(terms)?, Vec::new());
        for ids in ids.chunk_by(|&a, &b| self.ridges[a] == self.ridges[b]) {
            all.extend(self.solve_with(
                &self.with_ridge(ids[0], terms, plain.clone()),
                terms,
                ids,
            )?);
        }
        Ok(all)
    }

    /// The same for each move on its own set of terms.
    pub fn solve_each(&self, sets: &[Vec<usize>]) -> Result<Vec<Representer>> {
        let gram = self.grams(&Vec::from_iter(sets.iter().map(Vec::as_slice)))?;
        let mut all = Vec::new();
        for (id, terms) in sets.iter().enumerate() {
            all.extend(self.solve_with(&self.with_ridge(id, terms, gram(terms)?), terms, &[id])?);
        }
        Ok(all)
    }

    fn solve_with(
        &self,
        gram: &Array2<f64>,
        terms: &[usize],
        ids: &[usize],
    ) -> Result<Vec<Representer>> {
        let factor = Cholesky::new(self.sample.context, gram.view(), Pivoting::InOrder, COLLINEAR)?;
        let solve = |&id: &usize| {
            let moments: Vec<f64> = terms.iter().map(|&term| self.moments[id][term]).collect();
            let coefficients = factor.solve(&moments);
            let reached = gram.dot(&aview1(&coefficients));
            let converged = factor
                .pivots()
                .iter()
                .all(|&j| (reached[j] - moments[j]).abs() <= self.tolerance(id));
            Representer { fit: Sparse { terms: terms.to_vec(), coefficients }, converged }
        };
        Ok(ids.iter().map(solve).collect())
    }

    /// For each move, the representer on all terms: its value in each of the data's rows, and its
    /// mean square.
    pub fn on_rows(&self) -> Result<Vec<(Vec<f64>, f64)>> {
        let [terms, ids] =
            [self.sample.terms.len(), self.moments.len()].map(|n| Vec::from_iter(0..n));
        let evaluate = |(Representer { fit, .. }, moments): (Representer, &Vec<f64>)| {
            // The mean square of a representer is its product with the moments that it matches.
            let square = self.sample.context.kernels.dot(&fit.coefficients, moments);
            Ok((self.sample.scatter(&self.sample.predict(&fit)?), square))
        };
        self.solve(&terms, &ids)?.into_iter().zip(&self.moments).map(evaluate).collect()
    }

    /// Per term, `-mean(M b)` and `mean(L b)` for a representer given on the sample's rows.
    pub fn balance(&self, id: usize, representer: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let (sample, values) = (self.sample, self.sample.gather(representer));
        let reached = sample.correlate(&[&Sparse::default()], false, |_, rows, out| {
            out.copy_from_slice(&values[rows.clone()]);
            sample.context.kernels.multiply(&sample.weights[rows], out);
        })?;
        Ok((self.moments[id].clone(), reached.concat()))
    }
}

impl SmoothLoss for Riesz<'_> {
    fn minimize(&self, problems: &[Restricted]) -> Result<Vec<(Vec<f64>, bool)>> {
        let gram =
            self.grams(&Vec::from_iter(problems.iter().map(|each| &each.start.terms[..])))?;
        parallel::map(problems, |Restricted { id, start, penalties }| {
            let gram = self.with_ridge(*id, &start.terms, gram(&start.terms)?);
            let reached = gram.dot(&aview1(&start.coefficients));
            let moments = start.terms.iter().map(|&j| self.moments[*id][j]);
            let gradient = reached.iter().zip(moments).map(|(r, moment)| r - moment).collect();
            let loss =
                Quadratic { hessian: gram.view(), penalties, tolerance: self.tolerance(*id) };
            let mut x = start.coefficients.clone();
            let converged = loss.minimize(self.sample.context, &mut x, gradient)?;
            Ok((x, converged))
        })
    }

    fn gradients(&self, ids: &[usize], fits: &[&Sparse]) -> Result<Vec<Vec<f64>>> {
        let (sample, kernels) = (self.sample, self.sample.context.kernels);
        let mut gradients = sample
            .correlate(fits, false, |_, rows, out| kernels.multiply(&sample.weights[rows], out))?;
        for ((gradient, &id), fit) in gradients.iter_mut().zip(ids).zip(fits) {
            kernels.add_scaled(-1.0, &self.moments[id], gradient);
            let slopes =
                fit.terms.iter().zip(&fit.coefficients).filter(|pair| *pair.0 != INTERCEPT);
            slopes.for_each(|(&term, slope)| gradient[term] += self.ridges[id] * slope);
        }
        Ok(gradients)
    }

    fn tolerance(&self, id: usize) -> f64 {
        self.settings.tolerance * self.units[id]
    }

    /// At zero, the gradient shows none of the controls that predict the treatment.
    fn looks_first(&self) -> bool {
        false
    }
}
