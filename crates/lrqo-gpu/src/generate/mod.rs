//! Seeded instances.

pub mod graphs;

use rand::SeedableRng;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}
