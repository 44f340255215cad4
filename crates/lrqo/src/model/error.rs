//! The library's one error type.

use crate::math::NoConvergence;

/// Why a problem could not be built or solved.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem, the settings or a stored file is at fault.
    #[error("{0}")]
    Invalid(String),
    /// A device is missing, too small for the problem, or failed.
    #[error("{0}")]
    Device(String),
    /// Anything else, such as a failed write.
    #[error("{0}")]
    Failed(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::model::error::Error::Invalid(format!($($message)*)));
        }
    };
}

pub(crate) use require;

impl From<NoConvergence> for Error {
    fn from(_: NoConvergence) -> Self {
        Self::Failed("a dense decomposition did not converge".into())
    }
}
