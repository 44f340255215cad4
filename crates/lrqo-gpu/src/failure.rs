//! How a command fails, and the exit code of each way.

use std::io::Write;
use std::process::ExitCode;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// Bad usage or input.
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Other(String),
    #[error("interrupted")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn report(&self) -> ExitCode {
        let (prefix, code) = match self {
            Self::Usage(_) => ("error: ", 2),
            Self::Other(_) => ("error: ", 1),
            Self::Interrupted => ("", 130),
        };
        // With standard error closed there is nobody left to tell.
        let _ = writeln!(std::io::stderr(), "{prefix}{self}");
        ExitCode::from(code)
    }
}

impl From<lrqo::Error> for Failure {
    fn from(error: lrqo::Error) -> Self {
        match error {
            lrqo::Error::Invalid(message) => Self::Usage(message),
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<lrqo_io::Error> for Failure {
    fn from(error: lrqo_io::Error) -> Self {
        Self::Usage(error.to_string())
    }
}
