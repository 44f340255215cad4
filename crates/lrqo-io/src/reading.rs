//! From a file's content to one problem, or to a batch of them.

use std::borrow::Cow;
use std::path::Path;

use lrqo::{Message, Problem, States};

use crate::content::Content;
use crate::error::{Error, Result, message};
use crate::options::{Format, Kind, ReadOptions};
use crate::square::Square;
use crate::stack::{Batch, Stack, Taken, take};
use crate::{evidence, formats, interpret, source};

/// A problem, and how its file was taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Input {
    /// What was read.
    pub problem: Problem,
    /// The file's layout.
    pub format: Format,
    /// What it was taken for.
    pub kind: Kind,
    /// Whether it is meant to be minimised, if the file or its kind says. Solving does not look at this: put it in
    /// [`Settings::minimize`](lrqo::Settings::minimize).
    pub minimize: Option<bool>,
    /// One line for people: the file, the kind, the size, and what was merged.
    pub description: String,
    /// What was dropped, or settled by a rule that the user may not expect.
    pub warnings: Vec<String>,
}

/// What a file holds.
#[derive(Debug)]
pub enum Reading {
    /// One problem.
    One(Input),
    /// A stack with an axis `b`, or a cell.
    Many(Batch),
}

impl Reading {
    /// [`read`](crate::read), for a file that may hold a batch.
    pub fn of_file(path: &Path, options: &ReadOptions) -> Result<Self> {
        let name = source::display_name(path);
        Self::of_loaded(&name, source::load(path).map_err(|error| error.in_file(&name))?.into(), options)
    }

    /// [`read_bytes`](crate::read_bytes), for a file that may hold a batch.
    pub fn of_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::of_loaded(name, bytes.into(), options)
    }

    fn of_loaded(name: &str, bytes: Cow<'_, [u8]>, options: &ReadOptions) -> Result<Self> {
        let (format, content) = formats::parse(name, &bytes, options).map_err(|error| error.in_file(name))?;
        // Unless the file may hold the direct path or the states, its memory is free for the problem.
        let own =
            Some(bytes).filter(|_| matches!(format, Format::Mat | Format::Npz) && options.has_companions());
        Self::new(name, format, content, own.as_deref(), options).map_err(|error| error.in_file(name))
    }

    /// `own` is the file, if it may hold the direct path or the states too.
    pub(crate) fn new(
        name: &str,
        format: Format,
        mut content: Content,
        own: Option<&[u8]>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let direct =
            options.direct.as_deref().map(|name| companion(("direct", name), own, options)).transpose()?;
        let states = options.states.as_deref().map(|name| states(name, own, options)).transpose()?;
        let is_cell = matches!(content.stack, Some(Stack::Cell(_)))
            && matches!(options.kind, None | Some(Kind::Factor));
        let (kind, mut problem, size) = if is_cell
            || options.has_companions()
            || options.axes.is_some()
            || options.kind == Some(Kind::Channel)
        {
            let Taken { mut batch, is_one } = take(&mut content, (direct, states), format, options)?;
            if !is_one {
                let noun = format!("a batch of {} {}s", batch.size(), batch.kind);
                (batch.description, batch.warnings) =
                    describe(name, (&noun, format), &batch.description, &content);
                return Ok(Self::Many(batch));
            }
            content.names =
                content.names.filter(|names| batch.kind == Kind::Factor && names.len() == batch.largest_n());
            (batch.kind, batch.problem(0)?, batch.description)
        } else {
            let square = Square::take(&mut content);
            content = content.into_matrix()?;
            let kind = evidence::weigh(&mut content, format, options.kind)?;
            let (problem, size) = interpret::interpret((&mut content, square), kind, options)?;
            (kind, problem, size)
        };
        let (description, warnings) = describe(name, (&kind.noun(), format), &size, &content);
        // The labels of a channel's rows are those of its receivers.
        if let Some(names) = content.names.filter(|_| kind != Kind::Channel) {
            problem = problem.with_names(names)?;
        }
        Ok(Self::One(Input { problem, format, kind, minimize: content.minimize, description, warnings }))
    }

    pub(crate) fn into_one(self, name: &str) -> Result<Input> {
        match self {
            Self::One(input) => Ok(input),
            Self::Many(batch) => {
                let cause =
                    format_args!("this is a batch of {} problems, where only one is wanted", batch.size());
                Err(Error::new(cause).in_file(name))
            }
        }
    }
}

/// The description, and the warnings.
fn describe(
    name: &str,
    (noun, format): (&str, Format),
    size: &str,
    content: &Content,
) -> (String, Vec<String>) {
    let remarks: String = content.remarks.iter().map(|remark| format!("; {remark}")).collect();
    let warnings = content.warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
    (format!("{name} is read as {noun} ({format}): {size}{remarks}"), warnings)
}

pub(crate) fn states(name: &str, own: Option<&[u8]>, given: &ReadOptions) -> Result<States> {
    crate::states::named(name)
        .unwrap_or_else(|| crate::states::of_content(companion(("states", name), own, given)?))
}

/// For this setting: the array of this name in the input's `own` file, or else the file of this name.
fn companion(
    (setting, name): (&'static str, &str),
    own: Option<&[u8]>,
    given: &ReadOptions,
) -> Result<Content> {
    // What is said of how text is written holds for both files.
    let options = |select| ReadOptions {
        kind: Some(Kind::Factor),
        select,
        format: None,
        direct: None,
        states: None,
        axes: None,
        ..given.clone()
    };
    let cause = match own.map(|bytes| formats::parse("", bytes, &options(Some(name.into())))) {
        Some(Ok((_, content))) => return Ok(content),
        Some(Err(error)) if !Path::new(name).exists() => error,
        _ => match source::with_bytes(Path::new(name), |bytes| formats::parse(name, bytes, &options(None))) {
            Ok((_, content)) => return Ok(content),
            Err(error) => error,
        },
    };
    // Another setting chooses among the input's arrays, so it is no advice here.
    let cause = cause
        .other_arrays()
        .map_or_else(|| cause.to_string(), |names| format!("the file holds the arrays {names:?}"));
    let (named, others) = (
        Message::default().with_setting(setting, Some(name)),
        if setting == "states" { "qam4, qam16, qam64, " } else { "" },
    );
    Err(Error::naming(
        message!({named} " must be {others}an array of the input, or a file of one array, but {cause}"),
    ))
}
