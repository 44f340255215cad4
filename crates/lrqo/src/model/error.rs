//! The library's errors: the plain one, and the one that names settings as data.

use super::message::{Message, Setting};
use crate::math::NoConvergence;

/// Why a problem could not be built or solved. Its text spells settings as the command line's flags.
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

/// An [`Error`] whose settings are still data, for a front end that spells them its own way.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    kind: Kind,
    message: Message,
    setting: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Invalid,
    Device,
    Failed,
}

pub(crate) type Result<T, E = Diagnostic> = std::result::Result<T, E>;

impl Diagnostic {
    pub(crate) fn invalid(message: impl Into<Message>) -> Self {
        Self { kind: Kind::Invalid, message: message.into(), setting: None }
    }

    pub(crate) fn device(message: impl Into<Message>) -> Self {
        Self { kind: Kind::Device, ..Self::invalid(message) }
    }

    pub(crate) fn no_threads(cause: impl std::fmt::Display) -> Self {
        Self::failed(format!(
            "cannot start threads: {cause}; a limit on memory or on processes may be too low"
        ))
    }

    pub(crate) fn failed(message: impl Into<Message>) -> Self {
        Self { kind: Kind::Failed, ..Self::invalid(message) }
    }

    /// Names the setting at fault, where that is not the first in the message.
    pub(crate) fn about_setting(self, setting: &'static str) -> Self {
        Self { setting: Some(setting), ..self }
    }

    /// Names the setting at fault, unless one is named already.
    pub(crate) fn or_about_setting(self, setting: &'static str) -> Self {
        Self { setting: self.setting().or(Some(setting)), ..self }
    }

    /// What went wrong.
    pub fn message(&self) -> &Message {
        &self.message
    }

    /// The name of the setting at fault, if one is. A checkpoint that cannot be resumed is `checkpoint`.
    pub fn setting(&self) -> Option<&'static str> {
        self.setting.or_else(|| Some(self.message.settings().next()?.name))
    }

    /// The plain error, with each setting as `spelling` gives it.
    pub fn spell(&self, spelling: impl Fn(&Setting) -> String) -> Error {
        let text = self.message.spell(spelling);
        match self.kind {
            Kind::Invalid => Error::Invalid(text),
            Kind::Device => Error::Device(text),
            Kind::Failed => Error::Failed(text),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        diagnostic.spell(Setting::flag)
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(text) => Self::invalid(text),
            Error::Device(text) => Self::device(text),
            Error::Failed(text) => Self::failed(text),
        }
    }
}

impl From<NoConvergence> for Diagnostic {
    fn from(_: NoConvergence) -> Self {
        Self::failed("a dense decomposition did not converge")
    }
}

/// Returns an error for invalid input unless the condition holds. Its text is a format string with its
/// arguments, or in square brackets the parts of a [`message!`].
macro_rules! require {
    ($condition:expr, [$($part:tt)+]) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::model::error::Diagnostic::invalid($crate::model::message::message!($($part)+)).into());
        }
    };
    ($condition:expr, $($text:tt)+) => {
        $crate::model::error::require!($condition, [{ format!($($text)+) }])
    };
}

pub(crate) use require;
