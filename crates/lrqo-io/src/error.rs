//! What went wrong with a file, and where.

use std::fmt;

/// A file that cannot be read as asked. It prints as `file, line N: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    file: String,
    line: Option<usize>,
    cause: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self { file: String::new(), line: None, cause: cause.to_string() }
    }

    pub(crate) fn at(line: usize, cause: impl fmt::Display) -> Self {
        Self { line: Some(line), ..Self::new(cause) }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { file: file.into(), ..self }
    }

    /// Names the format that was assumed, in case that is the real fault.
    pub(crate) fn read_as(self, format: crate::Format) -> Self {
        if self.cause.contains("--") {
            self
        } else {
            Self { cause: format!("{} (read as --format {format})", self.cause), ..self }
        }
    }

    /// The line at fault, counted from 1, if the file is text and one line is.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            _ if self.file.is_empty() => out.write_str(&self.cause),
            Some(line) => write!(out, "{}, line {line}: {}", self.file, self.cause),
            None => write!(out, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for Error {}

impl From<lrqo::Error> for Error {
    fn from(error: lrqo::Error) -> Self {
        Self::new(error)
    }
}

/// Returns an error with a formatted cause unless the condition holds.
macro_rules! require {
    ($condition:expr, at $line:expr, $($cause:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::at($line, format_args!($($cause)*)));
        }
    };
    ($condition:expr, $($cause:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::new(format_args!($($cause)*)));
        }
    };
}

pub(crate) use require;
