//! Limits on size, checked before memory is spent.

/// Vertices, rows or columns. Fuzzing lowers it, so that its memory goes to finding faults.
pub(crate) const MAX_SIZE: usize = if cfg!(fuzzing) { 2000 } else { lrqo::MAX_SIZE };
/// Entries of a dense array.
pub(crate) const MAX_DENSE_ENTRIES: usize = if cfg!(fuzzing) { 1 << 16 } else { 1 << 28 };
/// A file, packed or unpacked.
pub(crate) const MAX_BYTES: u64 = 4 << 30;
/// Compressed data may always unpack to this much, and beyond it to [`MAX_RATIO`] times its own size.
pub(crate) const FREE_BYTES: u64 = if cfg!(fuzzing) { 1 << 20 } else { 256 << 20 };
pub(crate) const MAX_RATIO: u64 = 50;
/// Integers beyond this do not survive as f64.
pub(crate) const EXACT_INTEGERS: u128 = 1 << 53;
/// Compressions and archives around one file.
pub(crate) const MAX_WRAPPERS: usize = 4;
/// The memory that xz may take to unpack. Its strongest preset needs a quarter of this.
pub(crate) const MAX_XZ_KIB: u32 = 256 << 10;
/// Levels of lists in GML, of elements in GraphML, and of structs and cells in Octave's text.
pub(crate) const MAX_NESTING: usize = 64;
/// Structs and cells within each other in a binary `.mat` file. What lies deeper is passed over.
pub(crate) const MAX_STRUCT_DEPTH: usize = 4;
/// The objects that are looked at in a `.mat` file of version 7.3, whose links may form loops.
pub(crate) const MAX_OBJECTS: usize = if cfg!(fuzzing) { 200 } else { 100_000 };
/// The axes of an array.
pub(crate) const MAX_AXES: usize = 16;
