//! What went wrong with a file, and where.

use std::fmt;

pub(crate) use lrqo::__message as message;
use lrqo::Message;

/// A file that cannot be read as asked. It prints as `file, line N: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    file: String,
    line: Option<usize>,
    cause: Message,
    /// The arrays that the file holds, if the fault is that none of them is the wanted one.
    other_arrays: Option<Box<[String]>>,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self::naming(cause.to_string().into())
    }

    /// An error that names options.
    pub(crate) fn naming(cause: Message) -> Self {
        Self { file: String::new(), line: None, cause, other_arrays: None }
    }

    pub(crate) fn no_such_array(names: &[String]) -> Self {
        let listed = &names[..names.len().min(20)];
        let cause = message! { "the file holds the arrays {listed:?}: choose one with " (select) };
        Self { other_arrays: Some(listed.into()), ..Self::naming(cause) }
    }

    pub(crate) fn other_arrays(&self) -> Option<&[String]> {
        self.other_arrays.as_deref()
    }

    /// For a file that could be read in several ways, between which `options` choose.
    pub(crate) fn unsettled(what: &str, options: Message) -> Self {
        Self::naming(message!("{what}: say which with " {options}))
    }

    pub(crate) fn on_line(self, line: Option<usize>) -> Self {
        Self { line, ..self }
    }

    pub(crate) fn at(line: usize, cause: impl fmt::Display) -> Self {
        Self { line: Some(line), ..Self::new(cause) }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { file: file.into(), ..self }
    }

    /// Names the format that was assumed, in case that is the real fault.
    pub(crate) fn read_as(self, format: crate::Format) -> Self {
        if self.cause.settings().next().is_some() {
            self
        } else {
            Self { cause: message!({self.cause} " (read as " (format = format) ")"), ..self }
        }
    }

    /// The line at fault, counted from 1, if the file is text and one line is.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The whole text, with the options that it names as data.
    pub fn message(&self) -> Message {
        let place = match self.line {
            _ if self.file.is_empty() => String::new(),
            Some(line) => format!("{}, line {line}: ", self.file),
            None => format!("{}: ", self.file),
        };
        Message::from(place).with(self.cause.clone())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(out)
    }
}

impl std::error::Error for Error {}

impl From<lrqo::Error> for Error {
    fn from(error: lrqo::Error) -> Self {
        Self::new(error)
    }
}

/// Returns an error unless the condition holds. Its cause is a format string with its arguments, or in square
/// brackets the parts of a `message!`.
macro_rules! require {
    ($condition:expr, $(at $line:expr,)? [$($part:tt)+]) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::naming($crate::error::message!($($part)+))$(.on_line(Some($line)))?);
        }
    };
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
