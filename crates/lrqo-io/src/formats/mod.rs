//! One module for each file format.

pub(crate) mod gset;
pub(crate) mod npy;
