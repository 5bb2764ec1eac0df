//! Random streams keyed by purpose and task, so that no draw depends on scheduling.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy)]
pub enum Purpose {
    Folds = 1,
    Bootstrap = 2,
}

pub fn stream(seed: u64, purpose: Purpose, task: usize) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream((purpose as u64) << 56 | task as u64);
    generator
}
