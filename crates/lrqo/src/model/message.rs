//! Text that names settings as data, so that each front end can spell them its own way.

use std::fmt;

/// A setting that a message names: the one at fault, or one that would help.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// As in a serialised [`Settings`](crate::Settings) or the options for reading, such as `time_limit`.
    pub name: &'static str,
    /// The value that the message speaks of, if any.
    pub value: Option<String>,
}

impl Setting {
    /// As the command line has it, such as `--time-limit` or `--as graph`.
    pub fn flag(&self) -> String {
        let dashes = if self.name.len() == 1 { "-" } else { "--" };
        let value = self.value.as_ref().map_or(String::new(), |value| format!(" {value}"));
        format!("{dashes}{}{value}", self.name.replace('_', "-"))
    }
}

/// Text with settings in it. It prints with the settings as flags.
///
/// ```
/// let message = lrqo::Message::from("try ").with_setting("time_limit", Some("5"));
/// assert_eq!(message.to_string(), "try --time-limit 5");
/// assert_eq!(message.spell(|setting| setting.name.into()), "try time_limit");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    Setting(Setting),
}

impl Message {
    /// Adds text, or another message, at the end.
    #[must_use]
    pub fn with(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// Adds a setting at the end.
    #[must_use]
    pub fn with_setting(mut self, name: &'static str, value: Option<&str>) -> Self {
        self.0.push(Part::Setting(Setting { name, value: value.map(String::from) }));
        self
    }

    /// The settings that it names, in order.
    pub fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.0.iter().filter_map(|part| match part {
            Part::Setting(setting) => Some(setting),
            Part::Text(_) => None,
        })
    }

    /// The text, with each setting as `spelling` gives it.
    pub fn spell(&self, spelling: impl Fn(&Setting) -> String) -> String {
        let spell_part = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Setting(setting) => spelling(setting),
        };
        self.0.iter().map(spell_part).collect()
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        String::from(text).into()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.spell(Setting::flag))
    }
}

/// Builds a [`Message`] from format strings, `(setting)`, `(setting = value)` and `{other_message}`.
/// It is exported for `lrqo-io` alone.
#[doc(hidden)]
#[macro_export]
macro_rules! __message {
    (@add $so_far:expr, ($name:ident)) => { $so_far.with_setting(stringify!($name), None) };
    (@add $so_far:expr, ($name:ident = $value:expr)) => {
        $so_far.with_setting(stringify!($name), Some(&$value.to_string()))
    };
    (@add $so_far:expr, {$other:expr}) => { $so_far.with($other) };
    (@add $so_far:expr, $text:literal) => { $so_far.with(format!($text)) };
    ($($part:tt)+) => {{
        let message = $crate::Message::default();
        $(let message = $crate::__message!(@add message, $part);)+
        message
    }};
}

pub(crate) use __message as message;
