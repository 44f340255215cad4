//! What serves only the files that earlier releases stored.

use crate::options::{Format, ReadOptions};

/// The first release passed over a size line in a list of edges. Naming that format still does, so that its results
/// can be checked.
pub(crate) fn ignores_a_size_line(options: &ReadOptions) -> bool {
    options.format == Some(Format::Edges)
}
